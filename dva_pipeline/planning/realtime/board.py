"""The dispatch board: every truck and firm load in one network, on the night's values."""

from dataclasses import replace

import numpy as np

from dva_pipeline.planning import choices
from dva_pipeline.planning.arrays import NONE, Bools, Ints, rank_within
from dva_pipeline.planning.itineraries import Itineraries, Jobs
from dva_pipeline.planning.matching import Groups
from dva_pipeline.planning.problem import Problem
from dva_pipeline.planning.realtime.live_flow import LiveFlow, best_units
from dva_pipeline.planning.realtime.ways import Terms, Ways, Wiring, threshold_units

_MOST_MENDS = 8  # past so many, a reload that its truck cannot make is left out


class Board:
    """A plan as a best flow.

    A model that plans by regions may not have chosen what is best driver by driver. Its choices
    are then given the worth that makes them best, so that only news changes an instruction.
    """

    def __init__(self, planned: Itineraries, terms: Terms, firm: Bools, present: Bools) -> None:
        problem, self.firm = planned.problem, firm
        everyone = np.flatnonzero(present)
        groups, group = Groups.of(problem.fleet, everyone), np.full(len(present), NONE)
        group[groups.members] = np.repeat(np.arange(len(groups.size)), groups.size)
        self.wiring = wiring = Wiring(problem, terms, group)
        self._groups_made, self._nodes = len(groups.size), wiring.nodes

        load, regions = np.flatnonzero(firm), wiring.regions()
        kept, _ = wiring.instructions(self.firm_jobs(planned.jobs), everyone)
        options = [*self._options(groups.first, load), wiring.reloads(load, load, planned)]
        ways = Ways.join([regions, kept, wiring.hauls(load), wiring.exits(load), *options])
        self.flow = LiveFlow.solved(ways, self._supply(), wiring.sink)

        arrivals = np.bincount(kept.head, minlength=wiring.nodes)[: wiring.sink]
        units = np.r_[
            best_units(regions, np.r_[arrivals, -len(everyone)]),
            np.ones(len(kept), dtype=np.int64),
            planned.carrier[load] != NONE,
        ]
        self.flow.adopt(np.pad(units, (0, len(ways) - len(units))))
        ways = self.flow.ways
        self.flow.ways = replace(ways, worth=ways.worth + (ways.owner != NONE))

    @property
    def objective(self) -> float:
        """What the firm jobs earn, plus the trucks' value where those leave them."""
        used = np.flatnonzero(self.flow.units)
        return float(self.flow.ways.gain[used] @ self.flow.units[used])

    def firm_jobs(self, jobs: Jobs) -> Jobs:
        """The board's share of the jobs. A move that leads to a firm load is its deadhead."""
        hauls = np.append(self.firm, False)[jobs.load]
        return jobs[hauls | ((jobs.load == NONE) & ~np.isin(jobs.truck, jobs.truck[hauls]))]

    def change_threshold(self, problem: Problem) -> None:
        """Go over to the threshold in this problem's settings."""
        step = threshold_units(problem) - threshold_units(self.wiring.problem)
        self.wiring, ways = replace(self.wiring, problem=problem), self.flow.ways
        if step:
            self.flow.ways = replace(ways, worth=ways.worth + step * ways.settled)
            self.flow.solve()

    def revise(
        self, planned: Itineraries, jobs: Jobs, truck: Ints, lost: Ints, load: Ints, gone: Ints
    ) -> None:
        """Take in new or changed trucks and loads, and drop the lost and the gone ones.

        `planned` has the revised problem, and what is left in it of the `jobs` so far.
        """
        before, flow = self.wiring, self.flow
        self.wiring = wiring = self._regrouped(planned.problem, truck, lost)
        self.firm = np.pad(self.firm, (0, len(planned.problem.loads) - len(self.firm)))
        self.firm[gone], self.firm[load] = False, True
        self._nodes = max(self._nodes, wiring.nodes)
        flow.grow(self._nodes)
        flow.supply = self._supply()

        stale = self._marked(wiring.pickup_node(np.r_[load, gone]))
        stale |= self._marked(wiring.delivery_node(np.r_[load, gone]))
        stale |= self._marked(before.truck_node(before.spokesmen())) & (flow.supply == 0)
        ways = flow.ways
        orphaned = np.isin(ways.owner, np.r_[truck, lost]) & (flow.supply[ways.tail] > 0)
        flow.close(np.flatnonzero(stale[ways.tail] | stale[ways.head] | orphaned))

        sources = self._marked(np.r_[wiring.truck_node(truck), wiring.delivery_node(load)])
        targets = self._marked(wiring.pickup_node(load))
        ways = Ways.join(self._new_ways(planned, truck, load))
        affected = np.union1d(truck, jobs.truck[np.isin(jobs.load, load)])
        if len(affected := np.setdiff1d(affected, lost)):
            jobs = self.firm_jobs(jobs[np.isin(jobs.truck, affected)])
            kept, possible = wiring.instructions(jobs, affected)
            ways = Ways.join([ways, kept[possible & (sources[kept.tail] | targets[kept.head])]])
        flow.price_nodes(ways, sources, targets)
        flow.add(Ways.join([ways, wiring.hauls(load)]))

    def replan(self) -> tuple[Ints, Jobs]:
        """Mend the flows. Gives the trucks that this touches, and their firm jobs now."""
        flow, wiring = self.flow, self.wiring
        for mends in range(_MOST_MENDS + 1):
            flow.mend()
            touched, truck, way = self._routes()
            ways = flow.ways[way]
            jobs = Jobs(truck, wiring.load_at(ways.head), ways.place)
            jobs = jobs[(jobs.load != NONE) | (jobs.place != NONE)]
            driven = Itineraries.of(wiring.problem, jobs)
            if len(driven.jobs) == len(jobs) or mends == _MOST_MENDS:
                break
            reload = np.flatnonzero((flow.ways.capacity > 0) & (flow.ways.head > wiring.sink))
            first, then = (
                wiring.load_at(flow.ways.tail[reload]),
                wiring.load_at(flow.ways.head[reload]),
            )
            real = (first != NONE) & (first != then)
            flow.close(reload[real][choices.out_of_reach(driven, first[real], then[real])])
        self._hand_over(truck, way)
        return touched, jobs

    def _routes(self) -> tuple[Ints, Ints, Ints]:
        """The trucks that left their instructions, and the ways that each takes, in order."""
        wiring, ways, units = self.wiring, self.flow.ways, self.flow.units
        owned = np.flatnonzero(ways.owner != NONE)
        touched = np.unique(ways.owner[owned[units[owned] == 0]])
        used = np.flatnonzero(units * (ways.tail > wiring.sink))
        from_truck = used[wiring.load_at(ways.tail[used]) == NONE]
        first = np.full(len(wiring.group), NONE)
        keeping = from_truck[ways.owner[from_truck] != NONE]
        first[ways.owner[keeping]] = keeping
        released = np.flatnonzero((first == NONE) & (wiring.group != NONE))
        others = np.setdiff1d(from_truck, keeping)
        others = np.repeat(others, units[others])
        first[released[np.argsort(wiring.group[released], kind="stable")]] = others[
            np.argsort(ways.tail[others], kind="stable")
        ]

        leaving = np.full(len(self.flow.supply), NONE)
        leaving[ways.tail[used]] = used
        touched = np.union1d(touched, released)
        trucks = [touched[wiring.group[touched] != NONE]]
        steps = [first[trucks[0]]]
        while (loading := ways.head[steps[-1]] > wiring.sink).any():
            trucks.append(trucks[-1][loading])
            steps.append(leaving[ways.head[steps[-1][loading]] + 1])
        return touched, np.concatenate(trucks), np.concatenate(steps)

    def _hand_over(self, truck: Ints, way: Ints) -> None:
        """Make these ways those trucks' present instructions, and forget the ones given up."""
        flow = self.flow
        given_up = np.flatnonzero((flow.ways.owner != NONE) & (flow.units == 0))
        new = flow.ways.owner[way] == NONE
        kept = replace(self.wiring.kept(flow.ways[way[new]]), owner=truck[new])
        np.subtract.at(flow.units, way[new], 1)
        flow.ways = flow.ways.updated(given_up, capacity=0, owner=NONE)
        flow.ways = flow.ways.updated(way[~new], owner=truck[~new])
        flow.add(kept, units=1)

    def _options(self, truck: Ints, load: Ints) -> list[Ways]:
        return [self.wiring.stays(truck), self.wiring.moves(truck), self.wiring.takes(truck, load)]

    def _new_ways(self, planned: Itineraries, truck: Ints, load: Ints) -> list[Ways]:
        wiring, firm, spokesmen = self.wiring, np.flatnonzero(self.firm), self.wiring.spokesmen()
        ways = [wiring.exits(load)]
        if len(truck):
            ways += self._options(np.intersect1d(spokesmen, truck), firm)
        if len(load):
            ways += [
                wiring.takes(np.setdiff1d(spokesmen, truck), load),
                wiring.reloads(load, firm, planned),
                wiring.reloads(np.setdiff1d(firm, load), load, planned),
            ]
        return ways

    def _regrouped(self, problem: Problem, truck: Ints, lost: Ints) -> Wiring:
        """Changed trucks form new groups, under numbers that no group has had."""
        group = np.pad(self.wiring.group, (0, len(problem.fleet) - len(self.wiring.group)))
        if len(truck):
            groups = Groups.of(problem.fleet, truck)
            numbers = self._groups_made + np.arange(len(groups.size))
            group[groups.members] = np.repeat(numbers, groups.size)
            self._groups_made += len(groups.size)
        group[lost] = NONE
        return Wiring(problem, self.wiring.terms, group)

    def _supply(self) -> Ints:
        wiring = self.wiring
        present = np.flatnonzero(wiring.group != NONE)
        supply = np.bincount(wiring.truck_node(present), minlength=self._nodes)
        supply[wiring.sink] = -len(present)
        return supply

    def _marked(self, node: Ints) -> Bools:
        marks = np.zeros(self._nodes, dtype=bool)
        marks[node] = True
        return marks


def firm_loads(planned: Itineraries, firm: Bools) -> Bools:
    """These loads, the committed ones, and any that a truck carries ahead of one of them."""
    firm, jobs = firm | planned.problem.loads.committed, planned.jobs
    turn, last_firm = rank_within(jobs.truck), np.full(len(planned.fleet), NONE)
    hauls = np.append(firm, False)[jobs.load]
    np.maximum.at(last_firm, jobs.truck[hauls], turn[hauls])
    firm[jobs.load[(jobs.load != NONE) & (turn < last_firm[jobs.truck])]] = True
    return firm
