"""Sampled futures: the booked loads, and draws of those that are still to be called in."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints, Rows, totals
from dva_pipeline.planning.core.links import Links
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.networks.network import booked_links, lane_links
from dva_pipeline.planning.values.usual_week import cycle_periods, repeated_loads
from forecasting.sampling import draw_loads


@dataclass(frozen=True)
class SampledLoads(Rows):
    """One period's loads in each of several futures."""

    future: Ints
    option: Ints  # a lane, or the number of lanes plus a row of the booked loads
    origin: Ints
    end: Ints  # the node where the load ends
    gain: Any


@dataclass(frozen=True)
class FutureFreight:
    """The freight that the first stage leaves to the future."""

    problem: Problem
    rates: Floats  # unbooked loads, shape (periods, lanes)
    booked: Links  # the loads booked for after the firm periods

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The forecast, repeated if need be until a whole cycle follows the firm periods."""
        clock, firm, period = problem.clock, problem.firm_periods, problem.load_period
        periods = min(firm + cycle_periods(problem), clock.span - 1)
        rates = np.r_[problem.unbooked, repeated_loads(problem, range(clock.horizon, periods))]
        return cls(
            problem, rates, booked_links(problem, (period >= firm) & (period < clock.horizon))
        )

    @property
    def periods(self) -> int:
        return len(self.rates)

    @cached_property
    def typical_gain(self) -> float:
        """The size of an average load's contribution, which sets the scale of money."""
        size = np.abs(self.problem.lanes.contribution)
        return max(float(np.average(size, weights=self.rates.sum(axis=0))), 0.01)

    def demand(self) -> Floats:
        """The loads expected out of each period and region."""
        period, lane = np.indices(self.rates.shape).reshape(2, -1)
        shape, origin = (self.periods, self.problem.regions), self.problem.lanes.origin[lane]
        booked = totals(shape, self.booked.period, self.booked.origin)
        return booked + totals(shape, period, origin, self.rates.ravel())

    def notice(self) -> float:
        """The share of the second day's loads that is booked already."""
        day = self.problem.clock.periods_per_day
        booked = ((self.problem.load_period >= day) & (self.problem.load_period < 2 * day)).sum()
        return float(booked / (booked + self.rates[day : 2 * day].sum() + 1))

    def options(self, period: int) -> Links:
        """The links that an offer's `option` stands for."""
        lanes = self.problem.lanes
        every = np.arange(len(lanes))
        forecast = lane_links(
            self.problem, np.full(len(lanes), period), every, 1.0, lanes.contribution
        )
        return Links.join([forecast, self.booked])

    def draw(self, futures: int, rng: np.random.Generator) -> list[SampledLoads]:
        return [self._draw_period(period, futures, rng) for period in range(self.periods)]

    def draws(
        self, times: int, futures: int, rng: np.random.Generator
    ) -> Iterator[list[SampledLoads]]:
        """Each is drawn on another core while the one before it is in use."""
        with ThreadPoolExecutor(1) as other_core:
            coming = other_core.submit(self.draw, futures, rng)
            for _ in range(times - 1):
                drawn, coming = coming.result(), other_core.submit(self.draw, futures, rng)
                yield drawn
            yield coming.result()

    def _draw_period(self, period: int, futures: int, rng: np.random.Generator) -> SampledLoads:
        problem, lanes = self.problem, self.problem.lanes
        spread = lanes.dispersion, lanes.contribution, lanes.contribution_sd
        future, lane, gain = draw_loads(
            self.rates[period], lanes.origin, *spread, futures, rng, antithetic=True
        )
        end = problem.nodes.by(period + lanes.periods, lanes.destination)
        drawn = SampledLoads(future, lane, lanes.origin[lane], end[lane], gain)

        due = np.flatnonzero(self.booked.period == period)
        if not len(due):
            return drawn
        booked = self.booked[due]
        loads = problem.loads[booked.load]
        # A committed load goes ahead of others, as if failing it would cost its price again.
        gain = booked.gain + loads.committed * loads.revenue
        known = SampledLoads.filled(
            0,
            len(lanes) + due,
            booked.origin,
            problem.nodes.by(booked.arrival, booked.destination),
            gain,
        )
        future, row = np.indices((futures, len(due))).reshape(2, -1)
        return SampledLoads.join([drawn, replace(known[row], future=future)])
