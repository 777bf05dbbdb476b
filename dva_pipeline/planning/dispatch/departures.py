"""Time passing: the legs that have left by now stand, and take their trucks with them."""

import numpy as np
import polars as pl

from dva_pipeline.domain.records import INSTANT
from dva_pipeline.planning.core.arrays import NONE, Bools, Ints
from dva_pipeline.planning.core.clock import SECOND
from dva_pipeline.planning.core.problem import Fleet, Problem
from dva_pipeline.planning.travel.itineraries import Itineraries
from dva_pipeline.planning.travel.timetable import Route, leaving_at
from dva_pipeline.planning.travel.trips import arrived


def departed(planned: Itineraries, now: float) -> tuple[Ints, Fleet, Bools]:
    """The trucks that have left, each as it will next be free, and which loads have left."""
    told, problem = planned.finished(), planned.problem
    jobs, trips, by = told.jobs, told.trips, now - SECOND / 2
    hauling = (jobs.load != NONE) & (trips.pickup_at < by)
    started = hauling | (told.runs_empty & (trips.leave_at < by))
    latest = np.full(len(problem.fleet), NONE)
    np.maximum.at(latest, jobs.truck[started], np.flatnonzero(started))
    truck = np.flatnonzero(latest != NONE)
    job = latest[truck]

    row = np.flatnonzero((jobs.load[job] != NONE) & ~hauling[job])
    before, dock = told.starts[job[row]], problem.loads.origin[jobs.load[job[row]]]
    leave_at = trips.leave_at[job[row]]
    deadhead = leaving_at(before, Route.between(problem, before.place, dock), leave_at)
    fleet = told.ends[job].updated(row, **vars(arrived(before, deadhead, dock)))
    return truck, fleet, np.isin(np.arange(len(problem.loads)), jobs.load[hauling])


def moved_on(trucks: pl.DataFrame, problem: Problem, truck: Ints, fleet: Fleet) -> pl.DataFrame:
    """Those rows of the trucks frame, with the places, times and hours of this fleet."""
    microseconds = np.rint((problem.clock.start.timestamp() + fleet.free_at * 3600) * 1e6)
    clocks = ("drive_hours_left", "duty_hours_left", "cycle_hours_left")
    return trucks[truck].with_columns(
        *problem.geography.places[fleet.place].rename({"name": "location"}),
        *(pl.Series(name, getattr(fleet, name), nan_to_null=True) for name in clocks),
        available_at=pl.Series(microseconds.astype(np.int64)).cast(INSTANT),
    )
