"""Each truck's jobs in order, and the timed legs that they make."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dva_pipeline.planning.arrays import NONE, Bools, Ints, Rows, rank_within, totals
from dva_pipeline.planning.network import Kind
from dva_pipeline.planning.plan import Legs
from dva_pipeline.planning.problem import Problem
from dva_pipeline.planning.travel import Trips, empty_trips, load_trips, moved_on


@dataclass(frozen=True)
class Jobs(Rows):
    """A load to carry, or else a place to go to empty. A truck does its jobs in row order."""

    truck: Ints
    load: Any = NONE
    place: Any = NONE
    not_before: Any = 0.0  # the earliest start of the deadhead to a load


class Itineraries:
    """The jobs given out so far, and where they leave each truck."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.fleet = problem.fleet
        self.period = problem.clock.ready_period(problem.fleet.free_at)
        self.repositioned: Bools = np.zeros(len(problem.fleet), dtype=bool)
        self.carrier = np.full(len(problem.loads), NONE)  # each load's truck
        self.jobs = Jobs(np.zeros(0, dtype=np.int64))
        self._legs: list[Legs] = []

    @classmethod
    def of(cls, problem: Problem, jobs: Jobs) -> Self:
        itineraries = cls(problem)
        itineraries.add(jobs)
        return itineraries

    @property
    def region(self) -> Ints:
        return self.problem.geography.region_of[self.fleet.place]

    def trucks_at_rest(self) -> Any:
        """How many trucks end their jobs in each period and region."""
        return totals(self.problem.grid, self.period, self.region)

    def add(self, jobs: Jobs) -> None:
        """Give out jobs. One that its truck cannot do after its earlier jobs is left out."""
        turn = rank_within(jobs.truck)
        for place_in_turn in range(int(turn.max(initial=-1)) + 1):
            due = jobs[turn == place_in_turn]
            carrying, moving = due[due.load != NONE], due[due.load == NONE]
            trucks = self.fleet[carrying.truck]
            self._drive(
                carrying, load_trips(self.problem, trucks, carrying.load, carrying.not_before)
            )
            self._drive(moving, empty_trips(self.problem, self.fleet[moving.truck], moving.place))

    def _drive(self, jobs: Jobs, trips: Trips) -> None:
        jobs, trips = jobs[trips.possible], trips[trips.possible]
        self._legs += [self._empty_legs(jobs, trips), self._loaded_legs(jobs, trips)]
        self.jobs = Jobs.join([self.jobs, jobs])
        self.fleet = moved_on(self.fleet, jobs.truck, trips)
        self.period[jobs.truck] = trips.end_period
        self.repositioned[jobs.truck] = jobs.load == NONE
        self.carrier[jobs.load[jobs.load != NONE]] = jobs.truck[jobs.load != NONE]

    def _empty_legs(self, jobs: Jobs, trips: Trips) -> Legs:
        start = self.fleet.place[jobs.truck]
        pickup = np.append(self.problem.loads.origin, NONE)[jobs.load]
        end = np.where(jobs.load == NONE, jobs.place, pickup)
        times = trips.leave_at, trips.reach_at
        legs = Legs(
            jobs.truck, Kind.EMPTY, NONE, start, end, *times, trips.empty_miles, -trips.empty_cost
        )
        return legs[trips.empty_miles > 0]

    def _loaded_legs(self, jobs: Jobs, trips: Trips) -> Legs:
        jobs, trips = jobs[jobs.load != NONE], trips[jobs.load != NONE]
        loads = self.problem.loads[jobs.load]
        lane, times = (loads.origin, loads.destination), (trips.pickup_at, trips.end_at)
        gain = loads.revenue - trips.loaded_cost
        return Legs(jobs.truck, Kind.BOOKED, jobs.load, *lane, *times, loads.miles, gain)

    def straightened(self) -> Self:
        """The same jobs, but a truck sent to a region for a known load drives straight to it."""
        jobs = self.jobs[np.argsort(self.jobs.truck, kind="stable")]
        following = np.where(np.diff(jobs.truck, append=NONE) == 0, np.roll(jobs.load, -1), NONE)
        pickup = np.append(self.problem.loads.origin, NONE)[following]
        place = np.where((jobs.load == NONE) & (following != NONE), pickup, jobs.place)
        return type(self).of(self.problem, replace(jobs, place=place))

    def legs(self) -> Legs:
        """Every truck's legs. A truck with nothing to do in its first period starts with a hold."""
        fleet, clock = self.problem.fleet, self.problem.clock
        first_move = np.full(len(fleet), np.inf)
        for legs in self._legs:
            np.minimum.at(first_move, legs.truck, legs.depart_at)
        ready = clock.ready_period(fleet.free_at)
        next_period = np.maximum(clock.edges[ready], fleet.free_at) + clock.period_hours
        next_period = np.where(ready == 0, clock.edges[1], next_period)
        until = np.where(np.isfinite(first_move), first_move, next_period)
        holds = Legs(
            np.arange(len(fleet)), Kind.HOLD, NONE, fleet.place, fleet.place,
            fleet.free_at, until, 0.0, 0.0,
        )  # fmt: skip
        every = Legs.join([holds[first_move >= next_period], *self._legs])
        return every[np.argsort(every.truck, kind="stable")]
