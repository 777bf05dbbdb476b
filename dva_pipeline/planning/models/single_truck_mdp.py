"""Formulation 8, section 4.1: the best policy of a truck that is alone, followed by every truck."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dva_pipeline.planning.core.arrays import Floats
from dva_pipeline.planning.core.links import Kind, Links
from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.models.stochastic import ranked_plan
from dva_pipeline.planning.networks.network import horizon_links
from dva_pipeline.planning.values.end_effects import LINEAR, horizon_values
from dva_pipeline.planning.values.ranking import Ranking, link_worth

END_EFFECTS = LINEAR

_CERTAIN = 40.0  # a Poisson mean at which, in floating point, there is always a load


def solve(problem: Problem) -> Plan:
    policy = SingleTruckPolicy.of(problem)
    curves = policy.values[:, :, None].copy()
    curves[0, :, 0] -= policy.values[1]
    ranking = Ranking.of(problem, policy.loads, policy.values, policy.fallback)
    return ranked_plan(ranking, TruckValues(curves, firm_periods=1, counts_booked=False))


@dataclass(frozen=True)
class SingleTruckPolicy:
    """Eq. 38, solved backward from the horizon: W_i(t) = E[max of gain + W where the move ends].

    The maximum is over the loads that turn up, the empty moves and holding, and W is in money.
    Today's orders go out before today's unbooked loads are called in. So the first period's value
    is that of a truck that waits for them, which the known moves then have to beat.
    """

    values: Floats  # the paper's W_i(t), shape (span, regions)
    loads: Links
    fallback: Links  # the best move without a load, for each period and region in turn

    @classmethod
    def of(cls, problem: Problem) -> Self:
        links = horizon_links(problem, problem.unbooked)
        links = links[(links.period > 0) | np.isin(links.kind, (Kind.FORECAST, Kind.HOLD))]
        links = links[np.argsort(links.period, kind="stable")]
        starts = np.searchsorted(links.period, np.arange(problem.clock.horizon + 1))
        loaded = np.isin(links.kind, (Kind.BOOKED, Kind.FORECAST))
        values, fallbacks = horizon_values(problem).curves[:, :, 0].copy(), []
        for period in reversed(range(problem.clock.horizon)):
            rows = slice(starts[period], starts[period + 1])
            unloaded = _ranked(links[rows][~loaded[rows]], values)
            best = unloaded[np.searchsorted(unloaded.origin, np.arange(problem.regions))]
            values[period] = _best_load_value(links[rows][loaded[rows]], best, values)
            fallbacks.append(best)
        return cls(values, links[loaded], Links.join(fallbacks[::-1]))


def _ranked(links: Links, values: Floats) -> Links:
    """Each region's links by falling worth (eq. 41). A hold wins a tie."""
    return links[np.lexsort((-links.kind, -link_worth(links, values), links.origin))]


def _best_load_value(loads: Links, fallback: Links, values: Floats) -> Floats:
    """Eq. 40, shape (regions,): a truck takes a load if there is one, and none that ranks higher.

    With rates f_n and worths w_n, best first, and the fallback's worth w_0, its value is

        w_0 + Σ_n exp(-f_1 - ... - f_(n-1)) (1 - exp(-f_n)) max(w_n - w_0, 0).
    """
    loads, floor = _ranked(loads, values), link_worth(fallback, values)
    extra = np.maximum(link_worth(loads, values) - floor[loads.origin], 0)
    rate = np.where(loads.kind == Kind.BOOKED, _CERTAIN, loads.capacity)
    before = np.cumsum(rate) - rate
    higher = before - before[np.searchsorted(loads.origin, loads.origin)]
    chance = np.exp(-higher) * -np.expm1(-rate)
    return floor + np.bincount(loads.origin, chance * extra, len(floor))
