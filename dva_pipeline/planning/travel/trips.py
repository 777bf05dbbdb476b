"""The rules of the road: when a truck gets through a job, what it earns, and whether it may."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints
from dva_pipeline.planning.core.clock import SECOND, Clock
from dva_pipeline.planning.core.problem import Fleet, Problem
from dva_pipeline.planning.travel.hours import keeps_hours
from dva_pipeline.planning.travel.timetable import (
    Route,
    Timetable,
    in_time,
    leaving_at,
    running_hours,
    timetable,
)

# A truck aims to be this early for an appointment, and gets this much notice of an empty move if
# it loses no period by it. Until it leaves, a redispatch can still use it.
LEEWAY_HOURS = 1.0

# With a day or less to spare, a driver goes home empty. Each two days more halve that chance.
_SPARE_HOURS = 24.0
_HALVING_HOURS = 48.0


@dataclass(frozen=True)
class Trips(Timetable):
    """An empty run, and the load that follows it if there is one."""

    empty_miles: Floats
    empty_cost: Floats
    loaded_cost: Any
    end_place: Ints
    end_period: Ints  # the period in which the region network has the truck again
    possible: Any
    detour: Any = 0.0  # what the trip adds to the expected cost of getting the driver home

    @property
    def cost(self) -> Floats:
        return self.empty_cost + self.loaded_cost


_NO_ROWS: dict[str, Any] = {name: np.zeros(0) for name in Trips.__dataclass_fields__} | {
    "end_place": np.zeros(0, dtype=np.int64),
    "end_period": np.zeros(0, dtype=np.int64),
    "possible": np.zeros(0, dtype=bool),
}
NO_TRIPS = Trips(**_NO_ROWS)


def load_trips(
    problem: Problem, trucks: Fleet, load: Ints, not_before: Floats | float = 0.0
) -> Trips:
    """Each truck deadheads to the load in its row, just in time, and delivers it."""
    loads, clock = problem.loads[load], problem.clock
    route = Route.between(problem, trucks.place, loads.origin)
    route = route.hauling(problem, load, logged=bool(keeps_hours(trucks).any()))
    preferred = _in_time_for(clock, loads.pickup_at, running_hours(trucks, route))
    times = timetable(trucks, route, np.maximum(trucks.free_at, not_before), clock.now, preferred)
    trips = Trips(
        **vars(times),
        empty_miles=route.miles,
        empty_cost=route.miles * trucks.empty_per_mile,
        loaded_cost=loads.miles * trucks.loaded_per_mile,
        end_place=loads.destination,
        end_period=clock.arrival_period(times.end_at),
        possible=route.is_kept_by(times) & can_pull(trucks.equipment, loads.equipment),
    )
    return _minding_home(problem, trucks, trips)


def empty_trips(problem: Problem, trucks: Fleet, place: Ints) -> Trips:
    """Each truck repositions to the place in its row."""
    clock, route = problem.clock, Route.between(problem, trucks.place, place)
    earliest, hours = np.maximum(trucks.free_at, clock.now), running_hours(trucks, route)
    in_whole_periods = clock.ready_period(trucks.free_at) + clock.whole_periods(hours)
    period = np.maximum(clock.arrival_period(earliest + hours), in_whole_periods)
    period = np.minimum(period, clock.span - 1)
    notice = np.minimum(LEEWAY_HOURS * clock.period_hours / 24, clock.edges[period] - hours)
    times = timetable(trucks, route, trucks.free_at, clock.now, notice)
    return _minding_home(problem, trucks, _unloaded(trucks, route, times, place, period))


def home_trips(problem: Problem, trucks: Fleet) -> Trips:
    """Each driver goes home just in time, or at once if it is too late for that."""
    clock, route = problem.clock, Route.between(problem, trucks.place, trucks.home)
    earliest = np.maximum(trucks.free_at, clock.now)
    leave_at = np.maximum(
        earliest, _in_time_for(clock, trucks.home_by, running_hours(trucks, route))
    )
    waited = leaving_at(trucks, route, leave_at)
    leave_at = np.where(in_time(waited.end_at, trucks.home_by), leave_at, earliest)
    times = leaving_at(trucks, route, leave_at)
    return _unloaded(trucks, route, times, trucks.home, clock.arrival_period(times.end_at))


def can_pull(truck_equipment: Ints, load_equipment: Ints) -> Bools:
    return (
        (truck_equipment == load_equipment) | (truck_equipment == NONE) | (load_equipment == NONE)
    )


def due_home(trucks: Fleet) -> Bools:
    """Whether a driver has a home time to keep. One that passed before the plan does not count."""
    return (trucks.home != NONE) & np.isfinite(trucks.home_by) & (trucks.home_by > 0)


def arrived(trucks: Fleet, times: Timetable, place: Ints) -> Fleet:
    """The trucks as they are when these times end."""
    return replace(
        trucks,
        place=place,
        free_at=times.end_at,
        drive_hours_left=times.drive_hours_left,
        duty_hours_left=times.duty_hours_left,
        cycle_hours_left=times.cycle_hours_left,
    )


def way_home(problem: Problem, trucks: Fleet) -> tuple[Floats, Floats]:
    """The hours that each driver has to spare, and what going home empty gives up.

    That is the miles, and the fall in the truck's value over the run and up to a day's wait.
    """
    clock, region_of = problem.clock, problem.geography.region_of
    route = Route.between(problem, trucks.place, trucks.home)
    home_at = trucks.free_at + running_hours(trucks, route)
    spare = trucks.home_by - home_at
    resting_until = home_at + spare.clip(0, _SPARE_HOURS)
    here = problem.salvage[clock.ready_period(trucks.free_at), region_of[trucks.place]]
    there = problem.salvage[clock.ready_period(resting_until), region_of[trucks.home]]
    return spare, (route.miles * trucks.empty_per_mile + here - there).clip(0)


def _minding_home(problem: Problem, trucks: Fleet, trips: Trips) -> Trips:
    """Rule out the trips that would get a driver home late, and weigh the others' detours."""
    row = np.flatnonzero(due_home(trucks) & trips.possible)
    if not len(row):
        return trips

    def expected(spare: Floats, cost: Floats) -> Floats:
        return cost * 0.5 ** ((spare - _SPARE_HOURS).clip(0) / _HALVING_HOURS)

    before = way_home(problem, trucks[row])
    after = way_home(problem, arrived(trucks[row], trips[row], trips.end_place[row]))
    detour = expected(*after) - expected(*before)
    return trips.updated(row, possible=after[0] >= -SECOND / 2, detour=detour)


def _unloaded(trucks: Fleet, route: Route, times: Timetable, place: Ints, period: Ints) -> Trips:
    return Trips(
        **vars(times),
        empty_miles=route.miles,
        empty_cost=route.miles * trucks.empty_per_mile,
        loaded_cost=0.0,
        end_place=place,
        end_period=period,
        possible=True,
    )


def _in_time_for(clock: Clock, appointment: Floats, hours: Floats) -> Floats:
    """When to leave: with some leeway, but not in an earlier period than it has to be."""
    latest = appointment - hours
    return np.maximum(latest - LEEWAY_HOURS, clock.edges[clock.period_of(latest)])
