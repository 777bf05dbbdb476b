"""Whole futures drawn from a forecast."""

from typing import NamedTuple

import numpy as np
import polars as pl

from forecasting.arrays import Floats, Ints
from forecasting.errors import require_count
from forecasting.forecast import LaneForecast
from forecasting.loads import LANE

# Below this variance a shock is too small to matter, and its gamma shape would overflow.
_LEAST_DISPERSION = 1e-9


class DrawnLoads(NamedTuple):
    """One entry for each load, sorted by future and then origin."""

    future: Ints
    lane: Ints
    contribution: Floats


def draw_loads(
    rates: Floats,
    origin: Ints,
    dispersion: Floats,
    contribution: Floats,
    contribution_sd: Floats,
    futures: int,
    rng: np.random.Generator,
    antithetic: bool = False,
) -> DrawnLoads:
    """Draw one period in several futures. The arrays have an entry for each lane, by origin.

    The lanes of one origin share a gamma shock with mean 1 and variance `dispersion`. Given the
    shock, counts are Poisson. Each load's contribution is normal.
    """
    # Most lanes get no load, so it is quicker to draw each origin's total and then scatter it.
    first = np.flatnonzero(np.diff(origin, prepend=-1))
    reach = np.r_[0.0, rates.cumsum()]
    start, total = reach[first], np.diff(reach[first], append=reach[-1])
    variance = np.maximum(dispersion[first], _LEAST_DISPERSION)
    counts = rng.poisson(total * rng.gamma(1 / variance, variance, (futures, len(first))))
    if antithetic:
        counts = _in_opposite_pairs(counts, rng)
    future, source = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(first) or 1)
    marks = start[source] + total[source] * rng.random(len(source))
    lane = np.searchsorted(reach[1:-1], marks, "right")
    noise = rng.standard_normal(len(lane))
    return DrawnLoads(future, lane, contribution[lane] + contribution_sd[lane] * noise)


def _in_opposite_pairs(counts: Ints, rng: np.random.Generator) -> Ints:
    """Each origin's counts, dealt so that futures 2j and 2j + 1 hold its k-th least and k-th most.

    Every future keeps its distribution, and a mean over the first few pairs varies less.
    """
    pairs, origins = len(counts) // 2, counts.shape[1]
    rank = rng.permuted(np.tile(np.arange(pairs)[:, None], origins), axis=0)
    rank = np.where(rng.random(rank.shape) < 0.5, rank, 2 * pairs - 1 - rank)
    ranks = np.stack([rank, 2 * pairs - 1 - rank], axis=1).reshape(2 * pairs, origins)
    paired = np.take_along_axis(np.sort(counts[: 2 * pairs], axis=0), ranks, axis=0)
    return np.concatenate([paired, counts[2 * pairs :]])


def sample_futures(forecast: LaneForecast, futures: int, *, seed: int = 0) -> pl.DataFrame:
    """Draw the loads still to be booked, one row for each. Booked loads are not repeated.

    The columns are future (from 0), period, period_start, origin, destination and contribution.
    """
    require_count(futures=futures)
    lanes, rng = forecast.lanes, np.random.default_rng(seed)
    rates = forecast.table["unbooked_loads"].to_numpy().reshape(-1, lanes.height)
    origin = lanes["origin"].rank("dense").to_numpy().astype(np.int64) - 1
    dispersion, mean, sd = (
        lanes.select("dispersion", "contribution", "contribution_sd").to_numpy().T
    )
    rows = forecast.table.select("period", "period_start", *LANE)
    draws = (draw_loads(row, origin, dispersion, mean, sd, futures, rng) for row in rates)
    drawn = pl.concat(
        rows[period * lanes.height + lane]
        .with_columns(contribution=contribution)
        .insert_column(0, pl.Series("future", future))
        for period, (future, lane, contribution) in enumerate(draws)
    )
    return drawn.sort("future", "period", *LANE, maintain_order=True)
