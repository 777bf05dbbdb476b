"""Every region's curve in one flat array, so that a quiet region takes up few ranks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Ranks:
    """Where each region's ranks lie. Trucks past a region's last rank have that rank's value."""

    size: Ints

    @cached_property
    def first(self) -> Ints:
        return self.size.cumsum() - self.size

    @cached_property
    def final(self) -> Ints:
        return self.size.cumsum() - 1

    @cached_property
    def region(self) -> Ints:
        """The region of each slot."""
        return np.repeat(np.arange(len(self.size)), self.size)

    def slot(self, ahead: Ints, region: Ints | slice = slice(None)) -> Ints:
        """Where the value lies of a truck with so many ahead of it."""
        return np.minimum(self.first[region] + np.maximum(ahead, 0), self.final[region])

    def behind(self, curves: Floats, others: Ints) -> Floats:
        """The mean curves when other trucks, counted by future and region, rank first."""
        slots = others[:, self.region] + np.arange(len(self.region))
        np.minimum(slots, self.final[self.region], out=slots)
        if others.min() < 0:
            np.maximum(slots, self.first[self.region], out=slots)
        return curves[slots].mean(axis=0)

    def rectangular(self, curves: Floats) -> Floats:
        """Flat curves, with a last axis of slots, as (..., regions, ranks)."""
        return curves[..., self.slot(np.arange(self.size.max())[:, None]).T]
