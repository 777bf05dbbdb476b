"""The value of the k-th truck when each truck takes the best option that is left (section 5)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import gammaln

from dva_pipeline.planning.core.arrays import Floats, totals
from dva_pipeline.planning.core.links import Flows, Kind, Links
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.networks.network import booked_links, forecast_links, hold_links
from dva_pipeline.planning.values.usual_week import week_periods

_NEGLIGIBLE = 1e-6  # of a truck


def dispatch_probabilities(
    ranked_rates: Floats, trucks: int, certain: Floats | None = None
) -> Floats:
    """Chance that the k-th truck takes the n-th best option, shape (trucks, options).

    Powell (1988), eq. 67: P[U(n-1) < k] - P[U(n) < k], with U(n) the loads in the best n options.
    An option has a Poisson number of loads, and `certain` ones besides.
    """
    fewer = _poisson_chances(np.cumsum(np.append(0.0, ranked_rates)), trucks).cumsum(axis=0)
    if certain is not None and certain.any():
        room = np.arange(trucks)[:, None] - np.cumsum(np.append(0, certain)).astype(np.int64)
        fewer = np.take_along_axis(fewer, np.maximum(room, 0), axis=0) * (room >= 0)
    return fewer[:, :-1] - fewer[:, 1:]


def option_shares(probabilities: Floats, trucks: float) -> Floats:
    """Eq. 44's η_n = Σ_k d_kn / trucks: each option's share. The last truck may be a fraction."""
    return np.clip(trucks - np.arange(len(probabilities)), 0, 1) @ probabilities / trucks


def _poisson_chances(mean: Floats, counts: int) -> Floats:
    """The chance of 0, 1, ... loads, shape (counts, means)."""
    count = np.arange(counts)[:, None]
    return np.exp(count * np.log(np.maximum(mean, 1e-300)) - mean - gammaln(count + 1))


def _rank_limit(loads: float) -> int:
    """The rank from which a truck has next to no chance of one of so many expected loads."""
    return int(loads + 5 * np.sqrt(loads)) + 8


@dataclass(frozen=True)
class Ranking:
    """The options that beat the fallback, best first at each node.

    An option's capacity is its expected number of loads, or of usual empty moves.
    """

    problem: Problem
    options: Links
    worth: Floats  # an option's gain, plus the truck's value where it ends
    fallback: Links  # what a truck with no option does, for each period and region in turn
    floor: Floats  # the fallback's worth, shape (span, regions)

    @classmethod
    def of(
        cls, problem: Problem, options: Links, downstream: Floats, fallback: Links | None = None
    ) -> Self:
        """Rank options by their worth under `downstream` values. The usual fallback is to hold."""
        horizon = problem.clock.horizon
        fallback = hold_links(problem, range(horizon)) if fallback is None else fallback
        floor = downstream.copy()
        floor[:horizon] = link_worth(fallback, downstream).reshape(horizon, -1)
        worth = link_worth(options, downstream)
        good = np.flatnonzero(worth > floor[options.period, options.origin])
        order = good[np.lexsort((-worth[good], options.origin[good], options.period[good]))]
        return cls(problem, options[order], worth[order], fallback, floor)

    @cached_property
    def _rows(self) -> dict[tuple[int, int], slice]:
        """The options of each period and region that has any."""
        node = self.problem.nodes.at(self.options.period, self.options.origin)
        nodes, first, count = np.unique(node, return_index=True, return_counts=True)
        return {
            self.problem.nodes.split(int(number)): slice(start, start + length)
            for number, start, length in zip(nodes, first, count, strict=True)
        }

    def _probabilities(self, rows: slice, trucks: int) -> Floats:
        """Dispatch probabilities at one node, for as many of these trucks as have any chance."""
        booked, counts = self.options.kind[rows] == Kind.BOOKED, self.options.capacity[rows]
        ranks = min(trucks, _rank_limit(counts.sum()))
        return dispatch_probabilities(counts * ~booked, ranks, counts * booked)

    def curves(self, ahead: Floats) -> Floats:
        """The k-th truck's value in money, shape (span, regions, ranks).

        Eq. 68 is v_k = w_0 + Σ_n d_kn (w_n - w_0), with d the dispatch probabilities, w_n the n-th
        option's worth and w_0 the fallback's. The result is E[v_(k + A)], as a Poisson number A of
        trucks comes first. `ahead` is its mean, shape (span, regions).
        """
        problem, options = self.problem, self.options
        busiest = totals(problem.grid, options.period, options.origin, options.capacity).max()
        ranks = min(_rank_limit(busiest), len(problem.fleet) + 1)
        curves = np.repeat(self.floor[:, :, None], ranks, axis=2)
        for node, rows in self._rows.items():
            extra = self._probabilities(rows, _rank_limit(busiest)) @ (
                self.worth[rows] - self.floor[node]
            )
            chances = _poisson_chances(ahead[node], len(extra))[:, 0]
            behind = np.convolve(extra[::-1], chances)[: len(extra)][::-1]
            curves[node][: len(behind)] += behind[:ranks]
        return curves

    def values(self, ahead: Floats) -> TruckValues:
        curves, firm = self.curves(ahead), self.problem.firm_periods
        curves[:firm] -= self.floor[:firm, :, None]
        curves[:firm, :, -1] = 0
        return TruckValues(np.minimum.accumulate(curves, axis=2), firm)

    def expected_flows(self, supply: Floats) -> Flows:
        """The moves that trucks make until the horizon, from these periods and regions on.

        Each node is taken to have just its expected number of trucks.
        """
        problem, trucks = self.problem, supply.copy()
        moves = Links.join([self.options, self.fallback])
        arrival = np.minimum(moves.arrival, problem.clock.span - 1)
        taken = np.zeros(len(moves))
        for number, node in enumerate(np.ndindex(problem.clock.horizon, problem.regions)):
            if (present := float(trucks[node])) > _NEGLIGIBLE:
                rows, rest = self._rows.get(node, slice(0)), len(self.options) + number
                chances = self._probabilities(rows, math.ceil(present))
                taken[rows] = present * option_shares(chances, present)
                taken[rest] = present - taken[rows].sum()
                np.add.at(trucks, (arrival[rows], moves.destination[rows]), taken[rows])
                trucks[arrival[rest], moves.destination[rest]] += taken[rest]
        return Flows(moves[taken > _NEGLIGIBLE], taken[taken > _NEGLIGIBLE])


def link_worth(links: Links, downstream: Floats) -> Floats:
    """Eq. 39: each link's gain, plus a truck's value where it ends."""
    arrival = np.minimum(links.arrival, len(downstream) - 1)
    return links.gain + downstream[arrival, links.destination]


def future_options(problem: Problem) -> Links:
    """Section 5.3's options: unbooked loads, later booked ones, and the usual empty moves."""
    firm, horizon = problem.firm_periods, problem.clock.horizon
    later = (problem.load_period >= firm) & (problem.load_period < horizon)
    usual = usual_moves(problem, range(firm, horizon))
    return Links.join(
        [
            forecast_links(problem, problem.unbooked),
            booked_links(problem, later),
            usual[usual.kind == Kind.EMPTY],
        ]
    )


def usual_moves(problem: Problem, periods: range) -> Links:
    """The average week's moves, laid over these periods."""
    activity, week = problem.activity, week_periods(problem)
    repeat, row = np.indices((periods.stop // week + 1, len(activity)))
    period = repeat * week + activity.slot[row]
    within = (period >= periods.start) & (period < periods.stop)
    moves, period = activity[row[within]], period[within]
    unloaded = np.where(moves.origin == moves.destination, Kind.HOLD, Kind.EMPTY)
    kind = np.where(moves.loaded, Kind.FORECAST, unloaded)
    arrival = np.minimum(period + moves.periods, problem.clock.span - 1)
    return Links(kind, period, moves.origin, moves.destination, arrival, moves.trucks, moves.gain)
