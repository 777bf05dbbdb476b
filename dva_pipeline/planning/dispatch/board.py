"""The dispatch board: every truck and firm load in one network, on the night's values."""

from dataclasses import dataclass, replace

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Bools, Ints, distinct, rank_within
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch.live_flow import LiveFlow, best_units
from dva_pipeline.planning.dispatch.routes import Routes, drivable_routes
from dva_pipeline.planning.dispatch.ways import Terms, Ways, Wiring, threshold_units
from dva_pipeline.planning.networks.matching import Groups
from dva_pipeline.planning.travel.itineraries import Itineraries, Jobs


@dataclass(frozen=True)
class Revision:
    """Rows of a problem's trucks and loads: the new or changed ones, and those that drop out."""

    truck: Ints
    lost: Ints
    load: Ints
    gone: Ints


@dataclass
class Board:
    """A plan as a best flow, in which each present instruction is a way of its own."""

    wiring: Wiring
    flow: LiveFlow
    firm: Bools  # the loads that are on it

    @classmethod
    def of(cls, planned: Itineraries, terms: Terms, firm: Bools, present: Bools) -> "Board":
        """A model that plans by regions may not have chosen what is best driver by driver.

        Its choices get the worth that makes them best, so that only news changes an instruction.
        """
        everyone, load = np.flatnonzero(present), np.flatnonzero(firm)
        wiring = _regrouped(
            Wiring(planned.problem, terms, np.full(len(present), NONE)), everyone, 0
        )
        regions = wiring.regions()
        kept, _ = wiring.instructions(firm_jobs(planned.jobs, firm), everyone)
        options = [*wiring.options(wiring.spokesmen(), load), wiring.reloads(load, load, planned)]
        ways = Ways.join([regions, kept, wiring.hauls(load), wiring.exits(load), *options])
        flow = LiveFlow.solved(ways, wiring.supply(wiring.nodes), wiring.sink)
        drivable_routes(flow, wiring)

        arrivals = np.bincount(kept.head, minlength=wiring.nodes)[: wiring.sink]
        units = np.r_[
            best_units(regions, np.r_[arrivals, -len(everyone)]),
            np.ones(len(kept), dtype=np.int64),
            planned.carrier[load] != NONE,
        ]
        flow.adopt(np.pad(units, (0, len(ways) - len(units))))
        flow.ways = replace(flow.ways, worth=flow.ways.worth + (ways.owner != NONE))
        return cls(wiring, flow, firm)

    @property
    def objective(self) -> float:
        """What the firm jobs earn, plus the trucks' value where those leave them."""
        used = np.flatnonzero(self.flow.units > 0)
        return float(self.flow.ways.gain[used] @ self.flow.units[used])

    def copy(self) -> "Board":
        return Board(self.wiring, self.flow.copy(), self.firm)

    def change_threshold(self, problem: Problem) -> None:
        """Go over to the threshold in this problem's settings."""
        step = threshold_units(problem) - threshold_units(self.wiring.problem)
        self.wiring, ways = replace(self.wiring, problem=problem), self.flow.ways
        self.flow.ways = replace(ways, worth=ways.worth + step * ways.settled)
        self.flow.solve()

    def revise(self, planned: Itineraries, jobs: Jobs, revision: Revision) -> Routes:
        """The best routes in a revised problem, in which `jobs` are what is left of the plan.

        `planned` has that problem, and the jobs of the trucks that the revision leaves alone.
        """
        before, flow, problem = self.wiring, self.flow, planned.problem
        truck, load = revision.truck, revision.load
        group = np.pad(before.group, (0, len(problem.fleet) - len(before.group)))
        group[revision.lost] = NONE
        unused = int(before.group.max()) + 1
        self.wiring = wiring = _regrouped(Wiring(problem, before.terms, group), truck, unused)
        self.firm = np.pad(self.firm, (0, len(problem.loads) - len(self.firm)))
        self.firm[revision.gone], self.firm[load] = False, True
        flow.resupply(wiring.supply(max(wiring.nodes, len(flow.supply))))
        flow.close(self._outdated(before, revision))

        if len(truck) or len(load):
            self._connect(planned, jobs, truck, load)
        return drivable_routes(flow, wiring)

    def _connect(self, planned: Itineraries, jobs: Jobs, truck: Ints, load: Ints) -> None:
        """Add the ways of these trucks and loads, and the instructions that still hold for them."""
        wiring = self.wiring
        sources = self._marked(wiring.truck_node(truck), wiring.delivery_node(load))
        targets = self._marked(wiring.pickup_node(load))
        ways = self._new_ways(planned, truck, load)
        if len(affected := distinct(truck, jobs.truck[np.isin(jobs.load, load)])):
            theirs = firm_jobs(jobs[np.isin(jobs.truck, affected)], self.firm)
            kept, possible = wiring.instructions(theirs, affected)
            ways.append(kept[possible & (sources[kept.tail] | targets[kept.head])])
        new = Ways.join(ways)
        self.flow.price_nodes(new, sources, targets)
        self.flow.add(Ways.join([new, wiring.hauls(load)]))

    def hand_over(self, routes: Routes) -> None:
        """Make these routes their trucks' present instructions, and forget the ones given up."""
        flow, truck, way = self.flow, routes.truck, routes.way
        given_up = np.flatnonzero((flow.ways.owner != NONE) & (flow.units == 0))
        new = flow.ways.owner[way] == NONE
        kept = replace(self.wiring.kept(flow.ways[way[new]]), owner=truck[new])
        np.subtract.at(flow.units, way[new], 1)
        flow.close(given_up)
        owners = np.r_[np.full(len(given_up), NONE), truck[~new]]
        flow.ways = flow.ways.updated(np.r_[given_up, way[~new]], owner=owners)
        flow.add(kept, units=1)

    def _outdated(self, before: Wiring, revision: Revision) -> Ints:
        """The ways of revised loads and of emptied groups, and revised trucks' own first ways."""
        ways, supply = self.flow.ways, self.flow.supply
        load, groups = np.r_[revision.load, revision.gone], before.truck_node(before.spokesmen())
        ends = before.pickup_node(load), before.delivery_node(load)
        stale = self._marked(*ends, groups[supply[groups] == 0])
        own = np.flatnonzero(ways.owner != NONE)
        own = own[np.isin(ways.owner[own], np.r_[revision.truck, revision.lost])]
        return np.r_[
            np.flatnonzero(stale[ways.tail] | stale[ways.head]), own[supply[ways.tail[own]] > 0]
        ]

    def _new_ways(self, planned: Itineraries, truck: Ints, load: Ints) -> list[Ways]:
        wiring, firm, spokesmen = self.wiring, np.flatnonzero(self.firm), self.wiring.spokesmen()
        ways = [wiring.exits(load)]
        if len(truck):
            ways += wiring.options(spokesmen[np.isin(spokesmen, truck)], firm)
        if len(load):
            ways += [
                wiring.takes(spokesmen[~np.isin(spokesmen, truck)], load),
                wiring.reloads(load, firm, planned),
                wiring.reloads(firm[~np.isin(firm, load)], load, planned),
            ]
        return ways

    def _marked(self, *nodes: Ints) -> Bools:
        marks = np.zeros(len(self.flow.supply), dtype=bool)
        marks[np.concatenate(nodes)] = True
        return marks


def _regrouped(wiring: Wiring, truck: Ints, first_number: int) -> Wiring:
    """Those trucks in new groups."""
    group = wiring.group.copy()
    if len(truck):
        groups = Groups.of(wiring.problem.fleet, truck)
        group[groups.members] = np.repeat(first_number + np.arange(len(groups.size)), groups.size)
    return replace(wiring, group=group)


def firm_jobs(jobs: Jobs, firm: Bools) -> Jobs:
    """The board's share of the jobs. A move that leads to a firm load counts as its deadhead."""
    hauls = np.append(firm, False)[jobs.load]
    return jobs[hauls | ((jobs.load == NONE) & ~np.isin(jobs.truck, jobs.truck[hauls]))]


def firm_loads(planned: Itineraries, firm: Bools) -> Bools:
    """These loads, the committed ones, and any that a truck carries ahead of one of them."""
    firm, jobs = firm | planned.problem.loads.committed, planned.jobs
    turn, last_firm = rank_within(jobs.truck), np.full(len(planned.fleet), NONE)
    hauls = np.append(firm, False)[jobs.load]
    np.maximum.at(last_firm, jobs.truck[hauls], turn[hauls])
    firm[jobs.load[(jobs.load != NONE) & (turn < last_firm[jobs.truck])]] = True
    return firm
