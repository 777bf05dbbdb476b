"""What trucks are worth in each period and region."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Margins:
    """What one more truck and the last truck are worth in a plan. Shape (span, regions)."""

    one_more: Floats
    last: Floats

    def between(self, period: Ints, region: Ints, toward_last: Floats | float) -> Floats:
        low = self.one_more[period, region]
        return low + toward_last * (self.last[period, region] - low)


@dataclass(frozen=True)
class TruckValues:
    """The value of the k-th truck, which never rises with k. Later trucks equal the last rank.

    From `firm_periods` on, a curve is all that the truck will earn: the paper's v_ik. Before it,
    where the plan itself moves the trucks, a curve is only what waiting one period for loads that
    are not booked yet adds, and falls to zero.
    """

    curves: Floats  # shape (span, regions, ranks)
    firm_periods: int
    counts_booked: bool = True  # whether the curves include the loads booked after those periods

    @classmethod
    def flat(cls, values: Floats, firm_periods: int, counts_booked: bool = True) -> Self:
        """Every truck in a period and region is worth the same, and waiting adds nothing."""
        curves = values[:, :, None].copy()
        curves[:firm_periods] = 0
        return cls(curves, firm_periods, counts_booked)

    @classmethod
    def around(cls, margins: Margins, trucks: Floats, firm_periods: int) -> Self:
        """Curves for a model that knows only its margins, when so many trucks are planned.

        The planned trucks are each worth the last one. Past one more, a truck idles for a period.
        """
        rank = np.arange(1, int(trucks.max()) + 3)
        spare = rank - trucks[:, :, None]
        idle = np.minimum(margins.one_more, np.r_[margins.one_more[1:], margins.one_more[-1:]])
        steps = margins.last, margins.one_more, idle
        planned, one_more, surplus = (step[:, :, None] for step in steps)
        curves = np.where(spare <= 0, planned, np.where(spare <= 1, one_more, surplus))
        curves[:firm_periods] = 0
        return cls(np.minimum.accumulate(curves, axis=2), firm_periods)

    def steps(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Period, region, number of trucks and value of each run of equal ranks, to the cent."""
        cents = np.round(self.curves, 2)
        starts = np.diff(cents, axis=2, prepend=np.inf) != 0
        period, region, rank = np.nonzero(starts)
        width = np.diff(rank, append=0).astype(np.float64)
        width[width <= 0] = np.inf  # a curve's last run has no end
        return period, region, width, cents[period, region, rank]
