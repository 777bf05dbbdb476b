"""Tours: all that one driver does within the horizon, timed for that very driver."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Floats, Ints, rank_within
from dva_pipeline.planning.core.plan import Jobs
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.networks import choices
from dva_pipeline.planning.networks.matching import Groups, candidate_pairs
from dva_pipeline.planning.travel.itineraries import Itineraries
from dva_pipeline.planning.travel.trips import arrived, load_trips

MOST_LOADS = 6  # in a tour that is searched for
_BEAM = 6_000  # tours of each length that are kept and extended, shared among the drivers
_NARROWEST_BEAM = 4


@dataclass(frozen=True)
class Tours:
    group: Ints  # of interchangeable trucks
    loads: Ints  # shape (tours, stops), filled up with NONE
    place: Ints  # where a tour without loads repositions to, or NONE
    gain: Floats
    end: Ints  # the node, by period and region, at which the truck is free again

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        stops = max(part.loads.shape[1] for part in parts)
        columns = {name: [vars(part)[name] for part in parts] for name in vars(parts[0])}
        columns["loads"] = [
            np.pad(loads, ((0, 0), (0, stops - loads.shape[1])), constant_values=NONE)
            for loads in columns["loads"]
        ]
        return cls(**{name: np.concatenate(column) for name, column in columns.items()})

    def total(self, by_load: Floats) -> Floats:
        """For each tour, the sum over its loads."""
        return np.append(by_load, 0)[self.loads].sum(axis=1)

    def jobs(self, groups: Groups) -> Jobs:
        """One of these tours for each truck."""
        truck, moving = groups.pick(self.group), self.place != NONE
        tour, stop = np.nonzero(self.loads != NONE)
        hauls = Jobs(truck[tour], self.loads[tour, stop])
        return Jobs.join([hauls, Jobs(truck[moving], place=self.place[moving])])


def planned_tours(planned: Itineraries, groups: Groups) -> Tours:
    """Each truck's itinerary as a tour."""
    problem, jobs, trips = planned.problem, planned.jobs, planned.trips
    trucks, stop = len(problem.fleet), rank_within(jobs.truck)
    loads, place = np.full((trucks, stop.max(initial=0) + 1), NONE), np.full(trucks, NONE)
    loads[jobs.truck, stop] = jobs.load
    place[jobs.truck] = np.where(jobs.load == NONE, jobs.place, NONE)
    earned = np.append(problem.loads.revenue, 0)[jobs.load] - trips.cost - trips.penalty
    end = _node(problem, planned.period, planned.fleet.place)
    group = np.repeat(np.arange(len(groups.size)), groups.size)[np.argsort(groups.members)]
    return Tours(group, loads, place, np.bincount(jobs.truck, earned, trucks).astype(float), end)


def unloaded_tours(problem: Problem, groups: Groups) -> Tours:
    """Staying, and each empty move."""
    trucks, moves = groups.trucks, choices.moves(problem, groups.trucks)
    group = np.r_[np.arange(len(trucks)), moves.source]
    period = np.r_[problem.clock.ready_period(trucks.free_at), moves.end_period]
    place = np.r_[np.full(len(trucks), NONE), moves.place]
    gain, end = np.r_[np.zeros(len(trucks)), moves.gain], np.r_[trucks.place, moves.place]
    return Tours(group, np.full((len(group), 1), NONE), place, gain, _node(problem, period, end))


def promising_tours(
    problem: Problem, groups: Groups, load: Ints, load_price: Floats, end_value: Floats
) -> Tours:
    """A beam search for each driver's best tours, when loads and endings have these prices."""
    trucks, width = groups.trucks, max(_BEAM // len(groups.size), _NARROWEST_BEAM)
    group = np.arange(len(trucks))
    tours = Tours(group, np.zeros((len(group), 0), np.int64), group, np.zeros(len(group)), group)
    found = []
    for _ in range(MOST_LOADS):
        row, taken = candidate_pairs(problem, trucks, load)
        trips = load_trips(problem, trucks[row], taken)
        new = np.flatnonzero(trips.possible & (tours.loads[row] != taken[:, None]).all(axis=1))
        row, taken, trips = row[new], taken[new], trips[new]
        tours = Tours(
            tours.group[row],
            np.c_[tours.loads[row], taken],
            np.full(len(row), NONE),
            tours.gain[row] + problem.loads.revenue[taken] - trips.cost - trips.penalty,
            _node(problem, trips.end_period, trips.end_place),
        )
        order = np.argsort(
            tours.total(load_price) - tours.gain - end_value[tours.end], kind="stable"
        )
        best = order[rank_within(tours.group[order]) < width]
        tours, trucks = tours[best], arrived(trucks[row[best]], trips[best])
        found.append(tours)
        if not len(tours):
            break
    return Tours.join(found)


def _node(problem: Problem, period: Ints, place: Ints) -> Ints:
    """A truck that stays is valued from the second period, like one that arrives."""
    return problem.nodes.at(period.clip(1), problem.geography.region_of[place])
