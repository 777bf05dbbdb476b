"""What a truck is worth where a network ends (section 2.2)."""

import numpy as np

from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.networks.rounding import rounded_regions
from dva_pipeline.planning.values.usual_week import expected_loads, repeated_loads, week_periods

LINEAR = ("naive", "salvage")
PURE = (*LINEAR, "bounded-salvage")
GENERALIZED = ("dual-equilibrium", "generalized-summation")


def horizon_values(problem: Problem) -> TruckValues:
    """The trucks' values past the horizon, by an end effect of the pure kind (eq. 7 to 10)."""
    effect, horizon = problem.settings.plan.end_effect, problem.clock.horizon
    if effect == "bounded-salvage":
        return capped_values(problem, horizon)
    values = np.zeros(problem.grid) if effect == "naive" else problem.salvage
    return TruckValues.flat(values, horizon)


def capped_values(problem: Problem, firm_periods: int) -> TruckValues:
    """Salvage values for as many trucks as a region has loads in a day (eq. 2, 9 and 10).

    The k-th truck is worth p_i(t) if k is within the loads of the day from t, rounded. A day's
    loads are fewer than the trucks, so the rest overflow: each is worth a day's earnings less.
    """
    day, span = problem.clock.periods_per_day, problem.clock.span
    loads = repeated_loads(problem, range(span + day))
    loads[: problem.clock.horizon] = expected_loads(problem)
    daily = np.lib.stride_tricks.sliding_window_view(loads, day, axis=0)[:span].sum(axis=2)
    caps = np.minimum(rounded_regions(problem, daily), len(problem.fleet))
    overflows = np.arange(int(caps.max()) + 1) >= caps[:, :, None]
    curves = problem.salvage[:, :, None] - overflows * daily_earnings(problem)
    curves[:firm_periods] = 0
    return TruckValues(curves, firm_periods)


def daily_earnings(problem: Problem) -> float:
    """Eq. 72's η, what a truck earns in a day: the regions' mean of [p(0) - p(7 days)] / 7."""
    weekly = problem.salvage[0] - problem.salvage[week_periods(problem)]
    return max(float(weekly.mean()) / 7, 0.0)
