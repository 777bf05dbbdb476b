"""Eq. 19: a link's expected profit, when its trucks go whether or not there are loads."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import pdtrc

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.core.links import Kind
from dva_pipeline.planning.models.recourse.layered_network import LayeredNetwork


@dataclass(frozen=True)
class LinkProfits:
    """The paper's g, in money: for x trucks, Poisson loads D, contribution r and empty cost c,

        g(x) = r E[min(x, D)] - c E[max(x - D, 0)].

    It is concave, and linear between whole numbers: the k-th truck adds (r + c) P[D ≥ k] - c. A
    link's last piece has no end.
    """

    pieces: Ints  # for each link
    slopes: Floats  # what each further truck adds, link after link
    without_load: Floats  # what a truck gains on each link without a load

    @classmethod
    def of(cls, layers: LayeredNetwork) -> Self:
        problem, links, curves = layers.problem, layers.links, layers.ending.curves
        booked, forecast = links.kind == Kind.BOOKED, links.kind == Kind.FORECAST
        leaving = links.period >= problem.clock.horizon
        mean = np.where(forecast, links.capacity, 0)
        plausible = (mean + 5 * np.sqrt(mean)).astype(np.int64) + 6
        pieces = np.select([booked, forecast, leaving], [2, plausible, curves.shape[2]], 1)
        link = np.repeat(np.arange(len(links)), pieces)
        rank = np.arange(len(link)) - (pieces.cumsum() - pieces)[link]

        # Running empty must not beat a load, or the profit would not be concave.
        empty = -problem.empty_cost[links.origin, links.destination]
        without_load = np.where(layers.loaded, np.minimum(empty, links.gain - 1), links.gain)
        finds_load = np.where(booked[link], rank == 0, pdtrc(rank, mean[link]))
        slopes = without_load[link] + finds_load * (links.gain - without_load)[link]
        out = leaving[link]
        slopes[out] = curves[links.period[link[out]], links.origin[link[out]], rank[out]]
        return cls(pieces, slopes, without_load)

    @cached_property
    def start(self) -> Ints:
        return self.pieces.cumsum() - self.pieces

    @cached_property
    def _heights(self) -> Floats:
        before = self.slopes.cumsum() - self.slopes
        return before - np.repeat(before[self.start], self.pieces)

    def at(self, link: Ints, trucks: Floats | Ints) -> Floats:
        """The expected profit of so many trucks on each of these links."""
        rank = np.minimum(trucks.astype(np.int64), self.pieces[link] - 1)
        piece = self.start[link] + rank
        return self._heights[piece] + self.slopes[piece] * (trucks - rank)

    def total(self, trucks: Floats) -> float:
        """The objective Σ g(x) of eq. 20, for trucks of shape (links,)."""
        used = np.flatnonzero(trucks)
        return float(self.at(used, trucks[used]).sum())

    def mean_slopes(self, link: Ints, trucks: Floats, width: float) -> Floats:
        """The slopes, averaged over up to half a truck either way to round off the kinks."""
        slopes, kinked = self.slopes[self.start[link]], np.flatnonzero(trucks > 1 - width)
        high, low = (self.at(link[kinked], trucks[kinked] + side) for side in (width, -width))
        slopes[kinked] = (high - low) / (2 * width)
        return slopes

    def with_bonus(self, bonus: Floats) -> Self:
        """The same, but that the first truck on each link earns so much more."""
        slopes = self.slopes.copy()
        slopes[self.start] += bonus
        return replace(self, slopes=slopes)

    def unloaded(self, layers: LayeredNetwork, trucks: Floats) -> Floats:
        """Eq. 17, E[max(x - D, 0)]: each link's trucks that find no load, shape (links,)."""
        link, missing = np.flatnonzero(layers.loaded), np.zeros(len(trucks))
        gain = layers.links.gain[link]
        missing[link] = (gain * trucks[link] - self.at(link, trucks[link])) / (
            gain - self.without_load[link]
        )
        return missing
