"""The value of the k-th truck when each truck takes the best option that is left (section 5)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr

from dva_pipeline.planning.activity import week_periods
from dva_pipeline.planning.arrays import Floats, Ints
from dva_pipeline.planning.network import Flows, Kind, Links, booked_links, forecast_links
from dva_pipeline.planning.problem import Problem
from dva_pipeline.planning.values import TruckValues

MOST_OPTIONS = 64  # past this many at a node, neighbours in the ranking are pooled


def dispatch_probabilities(
    ranked_rates: Floats, trucks: int, certain: Floats | None = None
) -> Floats:
    """Chance that the k-th truck takes the n-th best option, shape (trucks, options).

    Powell (1988), eq. 67: P[U(n-1) < k] - P[U(n) < k], with U(n) the loads in the best n options.
    An option has a Poisson number of loads, and `certain` ones besides.
    """
    mean = np.cumsum(np.r_[0.0, ranked_rates])
    sure = np.zeros_like(mean) if certain is None else np.cumsum(np.r_[0.0, certain])
    room = np.arange(trucks)[:, None] - sure
    fewer = np.where(room >= 0, pdtr(room.clip(0), mean), 0.0)
    return fewer[:, :-1] - fewer[:, 1:]


def ranked_values(
    worth: Floats, rates: Floats, certain: Floats, hold: float, trucks: int
) -> Floats:
    """Eq. 68 for options sorted by falling worth, all better than holding."""
    if len(worth) > MOST_OPTIONS:
        pool = np.arange(len(worth)) * MOST_OPTIONS // len(worth)
        worth = np.bincount(pool, worth * (rates + certain)) / np.bincount(pool, rates + certain)
        rates, certain = np.bincount(pool, rates), np.bincount(pool, certain)
    return hold + dispatch_probabilities(rates, trucks, certain) @ (worth - hold)


@dataclass(frozen=True)
class Ranking:
    """The options that beat holding, best first at each node. A capacity is an expected count."""

    problem: Problem
    options: Links
    worth: Floats  # an option's gain, plus the truck's value where it ends
    hold: Floats  # the value of holding, shape (span, regions)

    @classmethod
    def of(cls, problem: Problem, options: Links, downstream: Floats) -> "Ranking":
        """Rank options by eq. 41, with `downstream` values for each period and region."""
        last = problem.clock.span - 1
        hold = downstream[np.minimum(np.arange(last + 1) + 1, last)]
        worth = options.gain + downstream[np.minimum(options.arrival, last), options.destination]
        good = np.flatnonzero(worth > hold[options.period, options.origin])
        order = good[np.lexsort((-worth[good], options.origin[good], options.period[good]))]
        return cls(problem, options[order], worth[order], hold)

    def _nodes(self) -> list[tuple[int, int, slice]]:
        node = self.options.period * self.problem.regions + self.options.origin
        nodes, first, count = np.unique(node, return_index=True, return_counts=True)
        return [
            (*divmod(int(number), self.problem.regions), slice(start, start + length))
            for number, start, length in zip(nodes, first, count, strict=True)
        ]

    def _counts(self, rows: slice) -> tuple[Floats, Floats]:
        booked = self.options.kind[rows] == Kind.BOOKED
        return np.where(booked, 0.0, self.options.capacity[rows]), booked.astype(np.float64)

    def curves(self, ahead: Floats) -> Floats:
        """Eq. 68 at every node, where a Poisson number of trucks with mean `ahead` comes first."""
        options = self.options
        demand = np.bincount(
            options.period * self.problem.regions + options.origin, options.capacity
        )
        busiest = demand.max(initial=0)
        ranks = min(int(busiest + 4 * np.sqrt(busiest)) + 8, len(self.problem.fleet) + 1)
        curves = np.repeat(self.hold[:, :, None], ranks, axis=2)
        for period, region, rows in self._nodes():
            rates, certain = self._counts(rows)
            total = rates.sum() + certain.sum()
            reach = int(total + 4 * np.sqrt(total)) + 8
            hold = self.hold[period, region]
            above = ranked_values(self.worth[rows], rates, certain, hold, reach) - hold
            chances = np.diff(pdtr(np.arange(reach), ahead[period, region]), prepend=0)
            shifted = np.convolve(above[::-1], chances)[:reach][::-1]
            curves[period, region, : min(reach, ranks)] += shifted[:ranks]
        return curves

    def values(self, ahead: Floats) -> TruckValues:
        curves, firm = self.curves(ahead), self.problem.firm_periods
        curves[:firm] -= self.hold[:firm, :, None]
        curves[:firm, :, -1] = 0
        return TruckValues(np.minimum.accumulate(curves, axis=2), firm)

    def expected_flows(self, trucks: Ints) -> Flows:
        """The moves that so many trucks in each period and region are expected to make."""
        taken = np.zeros(len(self.options))
        for period, region, rows in self._nodes():
            if trucks[period, region]:
                rates, certain = self._counts(rows)
                chances = dispatch_probabilities(rates, int(trucks[period, region]), certain)
                taken[rows] = chances.sum(axis=0)
        return Flows(self.options[taken >= 0.005], taken[taken >= 0.005])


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
