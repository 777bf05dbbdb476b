"""The driver-level first stage of formulations 2, 5 and 10: each truck and load, timed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dva_pipeline.planning.arrays import NONE, Bools, Floats, Ints, Rows
from dva_pipeline.planning.flow import Arcs, best_flow
from dva_pipeline.planning.itineraries import Jobs
from dva_pipeline.planning.matching import Groups, candidate_pairs
from dva_pipeline.planning.network import Network, Solution
from dva_pipeline.planning.problem import Fleet, Problem
from dva_pipeline.planning.travel import empty_trips, load_trips


@dataclass(frozen=True)
class Choices(Rows):
    """What a group of trucks, or the truck that delivers a load, can do next."""

    source: Ints  # the group, or the load that is delivered
    load: Ints  # NONE for an empty move
    place: Ints  # where the truck ends
    end_at: Floats
    end_period: Ints
    cost: Floats


@dataclass(frozen=True)
class FirstStage:
    """Nodes for trucks and for the firm loads, to be put in front of a region network.

    A truck stays, repositions, or takes a load. A load's truck enters the region network where it
    delivers, or with `chains` goes straight on to another firm load.
    """

    problem: Problem
    firm: Bools  # the loads that are matched here
    chains: bool = True
    repositions: bool = True

    @cached_property
    def groups(self) -> Groups:
        return Groups.of(self.problem.fleet, np.arange(len(self.problem.fleet)))

    @cached_property
    def takes(self) -> Choices:
        return self._load_choices(self.groups.trucks, np.flatnonzero(self.firm))

    @cached_property
    def moves(self) -> Choices:
        """Empty moves that leave in the first period."""
        problem, trucks = self.problem, self.groups.trucks
        ready = (problem.clock.ready_period(trucks.free_at) == 0) & self.repositions
        open_to = problem.geography.neighbours[problem.geography.region_of[trucks.place]]
        group, region = np.nonzero(open_to & ready[:, None])
        trips = empty_trips(problem, trucks[group], region)
        choices = Choices(group, NONE, region, trips.end_at, trips.end_period, trips.cost)
        return choices[trips.possible]

    @cached_property
    def delivered_at(self) -> Floats:
        """When each load's truck is free again, if the first one that can get there takes it."""
        soonest = np.full(len(self.problem.loads), np.inf)
        np.minimum.at(soonest, self.takes.load, self.takes.end_at)
        return np.where(np.isfinite(soonest), soonest, self.problem.loads.deliver_at)

    @cached_property
    def reloads(self) -> Choices:
        """Loads that can follow each load, for a truck at the standard rates."""
        loads, costs = self.problem.loads, self.problem.settings.costs
        firm = np.flatnonzero(self.firm & self.chains)
        delivering = Fleet(
            loads.destination[firm], self.delivered_at[firm], loads.equipment[firm],
            costs.loaded_per_mile, costs.empty_per_mile, np.nan, np.nan, np.nan, NONE, np.inf,
        )  # fmt: skip
        choices = self._load_choices(delivering, firm)
        choices = replace(choices, source=firm[choices.source])
        # An order on the loads keeps wide windows from making loops that no truck is on.
        turn = np.argsort(np.argsort(loads.pickup_by, kind="stable"))
        return choices[turn[choices.source] < turn[choices.load]]

    def _load_choices(self, trucks: Fleet, load: Ints) -> Choices:
        row, load = candidate_pairs(self.problem, trucks, load)
        trips = load_trips(self.problem, trucks[row], load)
        choices = Choices(row, load, trips.end_place, trips.end_at, trips.end_period, trips.cost)
        return choices[trips.possible]

    def group_node(self, group: Ints) -> Ints:
        return self.problem.clock.span * self.problem.regions + 1 + group

    def pickup_node(self, load: Ints) -> Ints:
        return self.group_node(len(self.groups.size) + 2 * load)

    def delivery_node(self, load: Ints) -> Ints:
        return self.pickup_node(load) + 1

    def _region_node(self, period: Ints, place: Ints) -> Ints:
        return period * self.problem.regions + self.problem.geography.region_of[place]

    @cached_property
    def arcs(self) -> Arcs:
        """Takes, reloads and moves, in that order, and then the loads and the stays."""
        problem, takes, reloads, moves = self.problem, self.takes, self.reloads, self.moves
        load, trucks = np.flatnonzero(self.firm), self.groups.trucks
        loads, group = problem.loads[load], np.arange(len(trucks))
        due = problem.clock.arrival_period(self.delivered_at)
        ready = problem.clock.ready_period(trucks.free_at)

        def taking(tail: Ints, choices: Choices) -> Arcs:
            # A load has one node for its delivery, so a later arrival is charged on the way in.
            region = problem.geography.region_of[choices.place]
            on_time, late = (
                problem.salvage[t, region] for t in (due[choices.load], choices.end_period)
            )
            cost = choices.cost + np.maximum(on_time - late, 0)
            return Arcs(tail, self.pickup_node(choices.load), 1.0, -cost, False)

        def entering(tail: Ints, period: Ints, place: Ints, cost: Floats | float = 0.0) -> Arcs:
            return Arcs(tail, self._region_node(period, place), np.inf, 0.0 - cost, False)

        pickup, delivery = self.pickup_node(load), self.delivery_node(load)
        return Arcs.join(
            [
                taking(self.group_node(takes.source), takes),
                taking(self.delivery_node(reloads.source), reloads),
                entering(self.group_node(moves.source), moves.end_period, moves.place, moves.cost),
                Arcs(pickup, delivery, 1.0, loads.revenue, loads.committed),
                entering(delivery, due[load], loads.destination),
                entering(self.group_node(group), ready, trucks.place),
            ]
        )

    def solve(self, network: Network) -> Solution:
        """The best flows through this stage and a network of whole trucks behind it."""
        supply = np.zeros(int(self.pickup_node(np.array(len(self.firm)))), dtype=np.int64)
        supply[self.group_node(np.arange(len(self.groups.size)))] = self.groups.size
        supply[network.sink] = -len(self.problem.fleet)
        arcs = Arcs.join([network.arcs, self.arcs])
        return Solution(network, arcs, best_flow(arcs, supply))

    def jobs(self, solution: Solution) -> Jobs:
        """The jobs that a solution gives to each truck."""
        units = solution.units[len(solution.network.arcs) :]
        bounds = np.cumsum([len(self.takes), len(self.reloads), len(self.moves)])
        taken, reloaded, moved, _ = np.split(units, bounds)
        takes, reloads = self.takes[taken > 0], self.reloads[reloaded > 0]
        first = Choices.join([takes, self.moves[np.repeat(np.arange(len(moved)), moved)]])
        rounds = [Jobs(self.groups.pick(first.source), first.load, first.place)]
        following = np.full(len(self.firm) + 1, NONE)
        following[reloads.source] = reloads.load
        while (going_on := following[rounds[-1].load] != NONE).any():
            rounds.append(Jobs(rounds[-1].truck, following[rounds[-1].load])[going_on])
        return Jobs.join(rounds)
