"""The arcs of the dispatch network, in which trucks and loads keep their nodes as others come."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints, Rows, rank_within
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import Margins, TruckValues
from dva_pipeline.planning.networks import choices
from dva_pipeline.planning.networks.choices import Choices
from dva_pipeline.planning.networks.network import firm_network
from dva_pipeline.planning.travel.itineraries import Itineraries, Jobs

# Worth is in hundredths of a cent, so that one unit can break a tie and never outweigh a cent.
UNITS = 10_000
COMMITMENT = 1_000_000 * UNITS  # on a committed load: more than any rerouting for it can lose
ANY_NUMBER = 2**30


@dataclass(frozen=True)
class Ways(Rows):
    tail: Ints
    head: Any
    capacity: Any
    gain: Any  # in money, as the objective counts it
    worth: Ints  # in UNITS, as the solver weighs it
    cost: Any = 0.0  # of the miles
    place: Any = NONE  # where an empty move ends
    owner: Any = NONE  # the truck whose present instruction this is
    settled: Any = 0  # how many times the change threshold is in its worth


@dataclass(frozen=True)
class Terms:
    """What a night leaves for the day's decisions."""

    values: TruckValues
    margins: Margins
    chains: bool


def in_units(money: Any) -> Ints:
    return np.rint(np.asarray(money) * 100).astype(np.int64) * (UNITS // 100)


def threshold_units(problem: Problem) -> int:
    """What a change has to beat. It stays below a commitment, which no threshold may outweigh."""
    return (
        min(int(in_units(min(problem.settings.plan.change_threshold, 1e9))), COMMITMENT // 20) + 1
    )


@dataclass(frozen=True)
class Wiring:
    """After the regions and the sink, nodes come in threes: a group, a pickup and a delivery."""

    problem: Problem
    terms: Terms
    group: Ints  # each truck's group of interchangeable trucks, or NONE once it is lost

    @property
    def sink(self) -> int:
        return self.problem.clock.span * self.problem.regions

    @property
    def nodes(self) -> int:
        return self.sink + 1 + 3 * max(int(self.group.max()) + 1, len(self.problem.loads))

    def truck_node(self, truck: Ints) -> Ints:
        return self.sink + 1 + 3 * self.group[truck]

    def pickup_node(self, load: Ints) -> Ints:
        return self.sink + 2 + 3 * load

    def delivery_node(self, load: Ints) -> Ints:
        return self.sink + 3 + 3 * load

    def load_at(self, node: Ints) -> Ints:
        """The load that is picked up or delivered at each node, or NONE."""
        load, role = np.divmod(node - self.sink - 1, 3)
        return np.where((node > self.sink) & (role > 0), load, NONE)

    def region_node(self, period: Ints, place: Ints) -> Ints:
        return self.problem.nodes.at(period, self.problem.geography.region_of[place])

    def spokesmen(self) -> Ints:
        """One truck of each group."""
        truck = np.full(self.group.max() + 2, NONE)
        truck[self.group] = np.arange(len(self.group))
        return truck[:-1][truck[:-1] != NONE]

    def supply(self, nodes: int) -> Ints:
        present = np.flatnonzero(self.group != NONE)
        supply = np.bincount(self.truck_node(present), minlength=nodes)
        supply[self.sink] = -len(present)
        return supply

    def regions(self) -> Ways:
        """Waiting, later empty moves, and the k-th truck's value."""
        arcs = firm_network(self.problem, self.terms.values).arcs
        capacity = np.minimum(arcs.capacity, ANY_NUMBER).astype(np.int64)
        return Ways(arcs.tail, arcs.head, capacity, arcs.gain, in_units(arcs.gain))

    def hauls(self, load: Ints) -> Ways:
        loads = self.problem.loads[load]
        worth = in_units(loads.revenue) + COMMITMENT * loads.committed
        return Ways(self.pickup_node(load), self.delivery_node(load), 1, loads.revenue, worth)

    def exits(self, load: Ints) -> Ways:
        """Each load's truck goes back to the region network where it delivers."""
        node = self.region_node(self._due(load), self.problem.loads.destination[load])
        return Ways(self.delivery_node(load), node, ANY_NUMBER, 0.0, np.zeros_like(load))

    def stays(self, truck: Ints) -> Ways:
        node = self.region_node(self._ready[truck], self.problem.fleet.place[truck])
        return Ways(self.truck_node(truck), node, ANY_NUMBER, 0.0, np.zeros_like(truck))

    def options(self, truck: Ints, load: Ints) -> list[Ways]:
        """These trucks' ways to stay, to move, and to take one of these loads."""
        moves = self._moving(truck, choices.moves(self.problem, self.problem.fleet[truck]))
        return [self.stays(truck), moves, self.takes(truck, load)]

    def takes(self, truck: Ints, load: Ints) -> Ways:
        return self._taking(truck, choices.takes(self.problem, self.problem.fleet[truck], load))

    def reloads(self, delivered: Ints, load: Ints, planned: Itineraries) -> Ways:
        """A truck that is planned on a delivered load is offered only what it can really do."""
        if not self.terms.chains and self.terms.values.counts_booked:
            load = load[self.problem.load_period[load] >= self.terms.values.firm_periods]
        elif not self.terms.chains:
            load = load[:0]
        found = choices.reloads(self.problem, delivered, load)
        return self._reloading(found[~choices.out_of_reach(planned, found.source, found.load)])

    def instructions(self, jobs: Jobs, truck: Ints) -> tuple[Ways, Bools]:
        """One way for each step of these trucks' jobs, and whether the step can still be made."""
        problem, jobs = self.problem, jobs[np.argsort(jobs.truck, kind="stable")]
        first, loaded = rank_within(jobs.truck) == 0, jobs.load != NONE
        last = np.diff(jobs.truck, append=NONE) != 0
        taken, moved, again = jobs[first & loaded], jobs[~loaded], jobs[~first]
        takes, can_take = choices.timed_takes(problem, problem.fleet, taken.truck, taken.load)
        moves, can_move = choices.timed_moves(problem, problem.fleet, moved.truck, moved.place)
        before = np.roll(jobs.load, 1)[~first]
        delivering = choices.delivering(problem, before)
        reloads, _ = choices.timed_takes(problem, delivering, np.arange(len(before)), again.load)
        idle, ended, everyone = (
            np.setdiff1d(truck, jobs.truck),
            last & loaded,
            np.arange(len(self.group)),
        )
        ways = Ways.join(
            [
                replace(self._taking(everyone, takes), owner=taken.truck),
                replace(self._moving(everyone, moves), owner=moved.truck),
                replace(self.stays(idle), owner=idle),
                replace(self._reloading(replace(reloads, source=before)), owner=again.truck),
                replace(self.exits(jobs.load[ended]), owner=jobs.truck[ended]),
            ]
        )
        possible = np.r_[can_take, can_move, np.ones(len(ways) - len(takes) - len(moves), bool)]
        return self.kept(ways), possible

    def kept(self, ways: Ways) -> Ways:
        """These ways as present instructions, which are given up only for more than the threshold.

        Taking on a reload is a change, so it bears the threshold until it is an instruction.
        """
        from_truck = self.load_at(ways.tail) == NONE
        bonus = (from_truck | (ways.settled < 0)).astype(np.int64)
        worth = ways.worth + bonus * threshold_units(self.problem)
        return replace(ways, capacity=1, worth=worth, settled=ways.settled + bonus)

    def _due(self, load: Ints) -> Ints:
        return choices.delivery_periods(self.problem, load) if len(load) else load

    @cached_property
    def _ready(self) -> Ints:
        return self.problem.clock.ready_period(self.problem.fleet.free_at)

    def _moving(self, truck: Ints, moves: Choices) -> Ways:
        tail, head = (
            self.truck_node(truck[moves.source]),
            self.region_node(moves.end_period, moves.place),
        )
        worth = in_units(moves.gain)
        return Ways(tail, head, ANY_NUMBER, moves.gain, worth, moves.cost, moves.place)

    def _taking(self, truck: Ints, takes: Choices) -> Ways:
        taker = truck[takes.source]
        gain = takes.gain + self._meanwhile(
            self._ready[taker], self.problem.fleet.place[taker], takes
        )
        ends = self.truck_node(taker), self.pickup_node(takes.load)
        return Ways(*ends, ANY_NUMBER, gain, in_units(gain), takes.cost)

    def _reloading(self, reloads: Choices) -> Ways:
        delivered = reloads.source
        place = self.problem.loads.destination[delivered]
        gain = reloads.gain + self._meanwhile(self._due(delivered), place, reloads)
        worth = in_units(gain) - threshold_units(self.problem)
        ends = self.delivery_node(delivered), self.pickup_node(reloads.load)
        return Ways(*ends, ANY_NUMBER, gain, worth, reloads.cost, settled=-1)

    def _meanwhile(self, free: Ints, place: Ints, taken: Choices) -> Floats:
        """What a truck earns before it leaves for a load in a later period.

        By then other trucks will have come and gone, so the load is charged a truck's value at
        that time, and not the days that this one would wait.
        """
        values, last = self.terms.values, self.terms.margins.last
        if not values.counts_booked:
            return np.zeros(len(taken))
        region, since = self.problem.geography.region_of[place], free.clip(values.firm_periods)
        return (last[since, region] - last[np.maximum(since, taken.leave_period), region]).clip(0)
