"""Salvage values: what an average truck earns from a region and period onward."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import polars as pl

from dva_pipeline.domain.records import History
from dva_pipeline.planning.core.arrays import Floats, totals
from dva_pipeline.planning.core.problem import Activity, Problem
from dva_pipeline.planning.values.activity import (
    historical_activity,
    network_activity,
    week_periods,
)

# The recursion starts this long after the last period that is valued: enough for eq. 72 to settle.
SETTLING_DAYS = 14
FEWEST_DEPARTURES = 7  # with fewer, one lucky load would set a region's value


@dataclass(frozen=True)
class Salvage:
    values: pl.DataFrame  # region, period_start, value and method, by period and then region
    activity: pl.DataFrame  # the columns of an Activity

    def attach(self, problem: Problem) -> Problem:
        """The problem with these values."""
        activity = Activity(**{column.name: column.to_numpy() for column in self.activity})
        values = self.values["value"].to_numpy().reshape(problem.grid)
        return replace(problem, salvage=values, activity=activity)


def salvage_values(history: History, problem: Problem) -> Salvage:
    """Values by `salvage.method`. The network stands in for regions that few trucks have left.

    With no past freight at all there is nothing to expect, and every value is zero.
    """
    activity = problem.activity[:0]
    if problem.settings.salvage.method == "history":
        activity = historical_activity(history, problem, FEWEST_DEPARTURES)
    has_past = np.isin(np.arange(problem.regions), activity.origin)
    if not has_past.all() and (problem.unbooked.any() or _has_past_freight(history)):
        forecast = network_activity(problem)
        activity = Activity.join(
            [activity[has_past[activity.origin]], forecast[~has_past[forecast.origin]]]
        )

    clock = problem.clock
    periods = clock.span + SETTLING_DAYS * clock.periods_per_day
    values = backward_recursion(activity, week_periods(problem), problem.regions, periods)
    period, region = (index.ravel() for index in np.indices(problem.grid))
    table = {
        "region": problem.geography.names.gather(region),
        "period_start": clock.times(clock.edges[period]),
        "value": values[period, region],
        "method": np.where(has_past[region], "history", "network"),
    }
    return Salvage(pl.DataFrame(table), pl.DataFrame(vars(activity)))


def _has_past_freight(history: History) -> bool:
    earlier = history.loads["pickup_at"] < history.known_at - timedelta(days=2)
    return earlier.any() or not history.moves.is_empty()


def backward_recursion(activity: Activity, slots: int, regions: int, periods: int) -> Floats:
    """The value of a truck until `periods`, shape (periods + 1, regions).

    Powell (1988), eq. A.1 to A.5: a truck makes each move in proportion to the trucks that do, and
    earns the move's gain plus the value where it ends. A move that the horizon cuts earns pro
    rata. A truck holds in a slot in which nothing is known to happen.
    """
    leaving = totals((slots, regions), activity.slot, activity.origin, activity.trucks)
    by_slot = [activity[activity.slot == slot] for slot in range(slots)]
    values = np.zeros((periods + 1, regions))
    for period in reversed(range(periods)):
        moves, trucks = by_slot[period % slots], leaving[period % slots]
        earned = moves.gain * np.minimum(1, (periods - period) / moves.periods)
        onward = values[np.minimum(period + moves.periods, periods), moves.destination]
        share = moves.trucks / trucks[moves.origin]
        average = np.bincount(moves.origin, share * (earned + onward), regions)
        values[period] = np.where(trucks > 0, average, values[period + 1])
    return values
