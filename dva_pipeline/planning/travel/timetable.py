"""When a truck gets through an empty run and the haul that follows it."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dva_pipeline.planning.core.arrays import Bools, Floats, Ints, Rows
from dva_pipeline.planning.core.clock import SECOND
from dva_pipeline.planning.core.problem import Fleet, Problem
from dva_pipeline.planning.travel.hours import MOST_DRIVING, Logbook, keeps_hours


@dataclass(frozen=True)
class Route(Rows):
    """An empty run, and perhaps a haul.

    A truck without a logbook takes `hours`, which allow for rests. One with a logbook spends
    `driving` hours at the wheel, and stops when the law says.
    """

    miles: Floats
    hours: Floats
    driving: Floats
    pickup_at: Any = -np.inf
    haul_hours: Any = 0.0
    haul_driving: Any = 0.0
    deliver_at: Any = -np.inf  # by appointment
    pickup_by: Any = np.inf
    deliver_by: Any = np.inf

    @classmethod
    def between(cls, problem: Problem, origin: Ints, destination: Ints) -> Self:
        """A day's miles take a full shift, unless the carrier's own distances give the hours."""
        miles, hours = problem.geography.road(origin, destination)
        from_miles = hours == problem.geography.driving_hours(miles)
        return cls(miles, hours, np.where(from_miles, hours * MOST_DRIVING / 24, hours))

    def hauling(self, problem: Problem, load: Ints, logged: bool) -> Self:
        loads = problem.loads
        return replace(
            self,
            pickup_at=loads.pickup_at[load],
            haul_hours=loads.hours[load],
            haul_driving=_haul_driving(problem)[load] if logged else np.nan,
            deliver_at=loads.appointment[load],
            pickup_by=loads.pickup_by[load],
            deliver_by=loads.deliver_by[load],
        )

    def is_kept_by(self, times: "Timetable") -> Bools:
        return in_time(times.pickup_at, self.pickup_by) & in_time(times.end_at, self.deliver_by)


@dataclass(frozen=True)
class Timetable(Rows):
    leave_at: Floats
    reach_at: Floats  # the end of the empty run
    pickup_at: Floats
    end_at: Floats
    drive_hours_left: Floats  # at the end
    duty_hours_left: Floats
    cycle_hours_left: Floats


def timetable(
    trucks: Fleet, route: Route, free_at: Floats, now: float, preferred: Floats
) -> Timetable:
    """Each truck leaves when it prefers, unless its hours make that slower than leaving at once.

    Once `free_at` has passed, only a deadline brings it forward, so that waiting moves no plan.
    """
    earliest = np.maximum(free_at, now)
    leave_at = np.maximum(earliest, preferred)
    pickup_at = np.maximum(leave_at + route.hours, route.pickup_at)
    end_at = np.maximum(route.deliver_at, pickup_at + route.haul_hours)
    unknown = np.full(len(trucks), np.nan)
    times = Timetable(leave_at, leave_at + route.hours, pickup_at, end_at, *[unknown] * 3)
    row = np.flatnonzero(keeps_hours(trucks))
    if not len(row):
        return times
    late, early = (_by_the_book(trucks[row], route[row], at[row]) for at in (leave_at, earliest))
    slower = (late.pickup_at > early.pickup_at + SECOND) | (late.end_at > early.end_at + SECOND)
    slower &= (free_at[row] >= now) | ~route[row].is_kept_by(late)
    late = late.updated(np.flatnonzero(slower), **vars(early[slower]))
    return times.updated(row, **vars(late))


def leaving_at(trucks: Fleet, route: Route, hour: Floats) -> Timetable:
    return timetable(trucks, route, hour, 0.0, hour)


def in_time(hour: Floats, deadline: Floats) -> Bools:
    return hour <= deadline + SECOND / 2


def running_hours(trucks: Fleet, route: Route) -> Floats:
    """How long the empty run takes each truck if it leaves as soon as it is free."""
    hours, row = route.hours.copy(), np.flatnonzero(keeps_hours(trucks))
    if len(row):
        hours[row], _ = Logbook.of(trucks[row]).after_driving(route.driving[row])
    return hours


def _haul_driving(problem: Problem) -> Floats:
    """Each load's hours at the wheel: its miles, at the pace of the road between its ends."""
    loads = problem.loads
    lane = Route.between(problem, loads.origin, loads.destination)
    usual_pace = MOST_DRIVING / problem.settings.travel.miles_per_day
    return loads.miles * np.where(lane.miles > 1, lane.driving / lane.miles.clip(1), usual_pace)


def _by_the_book(trucks: Fleet, route: Route, leave_at: Floats) -> Timetable:
    logbook = Logbook.of(trucks).after_waiting(leave_at - trucks.free_at)
    running, logbook = logbook.after_driving(route.driving)
    reach_at = leave_at + running
    pickup_at = np.maximum(reach_at, route.pickup_at)
    hauling, logbook = logbook.after_waiting(pickup_at - reach_at).after_driving(route.haul_driving)
    end_at = np.maximum(pickup_at + hauling, route.deliver_at)
    left = logbook.after_waiting(end_at - pickup_at - hauling)
    return Timetable(leave_at, reach_at, pickup_at, end_at, left.drive, left.duty, left.cycle)
