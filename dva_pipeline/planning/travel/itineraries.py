"""Each truck's jobs in order, and the timed legs that they make."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dva_pipeline.planning.core.arrays import (
    NONE,
    Bools,
    Floats,
    Ints,
    Rows,
    distinct,
    rank_within,
    totals,
)
from dva_pipeline.planning.core.links import Kind
from dva_pipeline.planning.core.problem import Fleet, Problem
from dva_pipeline.planning.travel.trips import (
    NO_TRIPS,
    Trips,
    arrived,
    due_home,
    empty_trips,
    home_trips,
    load_trips,
)


@dataclass(frozen=True)
class Jobs(Rows):
    """A load to carry, or else a place to go to empty. A truck does its jobs in row order."""

    truck: Ints
    load: Any = NONE
    place: Any = NONE
    not_before: Any = 0.0  # the earliest start of the deadhead to a load


@dataclass(frozen=True)
class Legs(Rows):
    """Instructions, by truck and then in the order in which they are driven."""

    truck: Ints
    kind: Any  # Kind.BOOKED, Kind.EMPTY or Kind.HOLD
    load: Any  # NONE unless booked
    origin: Ints  # a place
    destination: Ints
    depart_at: Floats
    arrive_at: Floats
    miles: Any
    contribution: Any


class Itineraries:
    """The jobs given out so far, and where they leave each truck."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.fleet = problem.fleet
        self.period = problem.clock.ready_period(problem.fleet.free_at)
        self.repositioned: Bools = np.zeros(len(problem.fleet), dtype=bool)
        self.carrier = np.full(len(problem.loads), NONE)  # each load's truck
        nobody = np.zeros(0, dtype=np.int64)
        self.jobs = Jobs(nobody)
        self.starts = self.fleet[nobody]  # for each job, its truck before it
        self.trips = NO_TRIPS

    @classmethod
    def of(cls, problem: Problem, jobs: Jobs) -> Self:
        itineraries = cls(problem)
        itineraries.add(jobs)
        return itineraries

    def without(self, truck: Ints, problem: Problem) -> Self:
        """In a problem in which only these trucks' jobs may be affected, with those jobs undone."""
        rest, kept = type(self)(problem), np.flatnonzero(~np.isin(self.jobs.truck, truck))
        rest.jobs, rest.starts, rest.trips = self.jobs[kept], self.starts[kept], self.trips[kept]
        busy = distinct(rest.jobs.truck)
        rest.fleet = rest.fleet.updated(busy, **vars(self.fleet[busy]))
        rest.period[busy], rest.repositioned[busy] = self.period[busy], self.repositioned[busy]
        hauled = rest.jobs.load != NONE
        rest.carrier[rest.jobs.load[hauled]] = rest.jobs.truck[hauled]
        return rest

    @property
    def region(self) -> Ints:
        return self.problem.geography.region_of[self.fleet.place]

    @property
    def ends(self) -> Fleet:
        """For each job, its truck after it."""
        return arrived(self.starts, self.trips, self.trips.end_place)

    @property
    def job_of(self) -> Ints:
        """The job that carries each load, or NONE."""
        job = np.full(len(self.carrier) + 1, NONE)
        job[self.jobs.load] = np.arange(len(self.jobs))
        return job[:-1]

    @property
    def runs_empty(self) -> Bools:
        """Whether each job has an empty leg."""
        names = self.problem.geography.names
        renamed = names.gather(self.starts.place) != names.gather(self._reached)
        return (self.trips.empty_miles > 0) | renamed.to_numpy()

    @property
    def _reached(self) -> Ints:
        pickup = np.append(self.problem.loads.origin, NONE)[self.jobs.load]
        return np.where(self.jobs.load == NONE, self.jobs.place, pickup)

    def trucks_at_rest(self) -> Floats:
        """How many trucks end their jobs in each period and region."""
        return totals(self.problem.grid, self.period, self.region)

    def add(self, jobs: Jobs) -> None:
        """Give out jobs. One that its truck cannot do after its earlier jobs is left out."""
        problem, turn = self.problem, rank_within(jobs.truck)
        for place_in_turn in range(int(turn.max(initial=-1)) + 1):
            due = jobs[turn == place_in_turn]
            if len(hauls := due[due.load != NONE]):
                trucks = self.fleet[hauls.truck]
                self._drive(hauls, load_trips(problem, trucks, hauls.load, hauls.not_before))
            if len(moves := due[due.load == NONE]):
                self._drive(moves, empty_trips(problem, self.fleet[moves.truck], moves.place))

    def _drive(self, jobs: Jobs, trips: Trips) -> None:
        jobs, trips = jobs[trips.possible], trips[trips.possible]
        trucks = self.fleet[jobs.truck]
        self.jobs, self.trips = Jobs.join([self.jobs, jobs]), Trips.join([self.trips, trips])
        self.starts = Fleet.join([self.starts, trucks])
        self.fleet = self.fleet.updated(jobs.truck, **vars(arrived(trucks, trips, trips.end_place)))
        self.period[jobs.truck] = trips.end_period
        self.repositioned[jobs.truck] = jobs.load == NONE
        self.carrier[jobs.load[jobs.load != NONE]] = jobs.truck[jobs.load != NONE]

    def finished(self) -> Self:
        """As the drivers are told it: no detour by a region's centre, and then home when due."""
        itineraries, clock = self._straightened(), self.problem.clock
        truck = np.flatnonzero(due_home(itineraries.fleet))
        if len(truck):
            drivers = itineraries.fleet[truck]
            trips = home_trips(self.problem, drivers)
            horizon = clock.now + clock.edges[clock.horizon]
            needed = np.minimum(trips.leave_at, drivers.home_by) < horizon
            itineraries._drive(Jobs(truck, place=trips.end_place)[needed], trips[needed])
        return itineraries

    def _straightened(self) -> Self:
        """A truck that is sent to a region for a known load drives straight to the load."""
        jobs = self.jobs[np.argsort(self.jobs.truck, kind="stable")]
        following = np.where(np.diff(jobs.truck, append=NONE) == 0, np.roll(jobs.load, -1), NONE)
        pickup = np.append(self.problem.loads.origin, NONE)[following]
        bound = (jobs.load == NONE) & (following != NONE)
        direct = replace(jobs, place=np.where(bound, pickup, jobs.place))
        itineraries = type(self).of(self.problem, direct)
        # The carrier's own distances may make the straight way the slower one.
        return itineraries if len(itineraries.jobs) == len(jobs) else self.of(self.problem, jobs)

    def _moving_legs(self) -> Legs:
        """The empty run and the haul of each job, where it has them."""
        jobs, trips, hauled = self.jobs, self.trips, np.flatnonzero(self.jobs.load != NONE)
        loads, hauls = self.problem.loads[jobs.load[hauled]], trips[hauled]
        empty = Legs(
            jobs.truck, Kind.EMPTY, NONE, self.starts.place, self._reached,
            trips.leave_at, trips.reach_at, trips.empty_miles, -trips.empty_cost,
        )  # fmt: skip
        loaded = Legs(
            jobs.truck[hauled], Kind.BOOKED, jobs.load[hauled], loads.origin, loads.destination,
            hauls.pickup_at, hauls.end_at, loads.miles, loads.revenue - hauls.loaded_cost,
        )  # fmt: skip
        run = np.flatnonzero(self.runs_empty)
        return Legs.join([empty[run], loaded])[np.argsort(np.r_[run, hauled], kind="stable")]

    def legs(self) -> Legs:
        """Every truck's legs. A truck with nothing to do in its first period starts with a hold."""
        fleet, clock = self.problem.fleet, self.problem.clock
        moving, first_move = self._moving_legs(), np.full(len(fleet), np.inf)
        np.minimum.at(first_move, moving.truck, moving.depart_at)
        ready = clock.ready_period(fleet.free_at)
        next_period = np.maximum(clock.edges[ready], fleet.free_at) + clock.period_hours
        next_period = np.where(ready == 0, clock.edges[1], next_period)
        until = np.where(np.isfinite(first_move), first_move, next_period)
        holds = Legs(
            np.arange(len(fleet)), Kind.HOLD, NONE, fleet.place, fleet.place,
            fleet.free_at, until, 0.0, 0.0,
        )  # fmt: skip
        every = Legs.join([holds[first_move >= next_period], moving])
        return every[np.argsort(every.truck, kind="stable")]
