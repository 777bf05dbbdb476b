"""What the driver-level models expect after their own jobs, where freight is thin or unknown."""

from dataclasses import replace

import numpy as np

from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.values.end_effects import daily_earnings
from dva_pipeline.planning.values.usual_week import expected_loads, repeated_loads

_USUAL_WAIT_DAYS = 3  # which a salvage value allows for
_LONGEST_WAIT_DAYS = 7
_LONGEST_QUEUE = 20  # trucks past these all wait alike


def has_forecast(problem: Problem) -> bool:
    """Whether the history lets any freight be expected beyond what is booked."""
    return bool(problem.unbooked.any())


def known_loads_alone(problem: Problem) -> tuple[Problem, TruckValues]:
    """The problem and the values in which a truck is worth only the loads that it is given."""
    nothing = np.zeros(problem.grid)
    return replace(problem, salvage=nothing), TruckValues.flat(nothing, 1, counts_booked=False)


def with_queues(problem: Problem, values: TruckValues) -> TruckValues:
    """The values, less the earnings that a truck loses in the queue where freight is thin.

    A salvage value is an average over the few trucks that are usually there. Promised to all, it
    would send a small fleet to one town with two loads a week. So the k-th truck is worth at most

        p_i(t) - η min((k - L) / f, 7 days)   for k > L,

    where L is the region's loads in the next three days, f its loads a day and η a day's earnings.
    Marginal values need this too: they hold for one extra truck, and not for several.
    """
    (span, regions), clock = problem.grid, problem.clock
    window = _USUAL_WAIT_DAYS * clock.periods_per_day
    later = repeated_loads(problem, range(clock.horizon, span + window))
    loads = np.r_[expected_loads(problem), later]
    outbound = np.array([np.bincount(problem.lanes.origin, row, regions) for row in loads])
    soon = np.lib.stride_tricks.sliding_window_view(outbound, window, axis=0)[:span].sum(axis=2)
    a_day = outbound.mean(axis=0) * clock.periods_per_day

    ranks = min(int(soon.max()) + _LONGEST_QUEUE, len(problem.fleet) + 1)
    rank = np.arange(max(values.curves.shape[2], ranks))
    ahead = (rank + 1 - soon.clip(1)[:, :, None]).clip(0)
    days = np.minimum(ahead / a_day.clip(1e-6)[:, None], _LONGEST_WAIT_DAYS)
    queued = problem.salvage[:, :, None] - days * daily_earnings(problem)
    queued[: values.firm_periods] = np.inf
    curves = values.curves[:, :, np.minimum(rank, values.curves.shape[2] - 1)]
    return replace(values, curves=np.where(ahead > 0, np.minimum(curves, queued), curves))
