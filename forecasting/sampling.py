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
    """One entry for each load, sorted by period and then lane."""

    period: Ints
    lane: Ints
    contribution: Floats


def draw_loads(
    rates: Floats,
    origin: Ints,
    dispersion: Floats,
    contribution: Floats,
    contribution_sd: Floats,
    rng: np.random.Generator,
) -> DrawnLoads:
    """Draw one future. `rates` has shape (periods, lanes), and the other arrays (lanes,).

    In each period, the lanes of one origin share a gamma shock with mean 1 and variance
    `dispersion`. Given the shock, counts are Poisson. Each load's contribution is normal.
    """
    periods, lanes = rates.shape
    variance = np.full(origin.max(initial=-1) + 1, _LEAST_DISPERSION)
    variance[origin] = np.maximum(dispersion, _LEAST_DISPERSION)
    shocks = rng.gamma(1 / variance, variance, size=(periods, len(variance)))
    # Most cells are empty, so it is quicker to draw the total and scatter it than to draw each.
    reach = np.r_[0.0, np.cumsum(rates * shocks[:, origin])]
    marks = np.sort(rng.random(rng.poisson(reach[-1]))) * reach[-1]
    period, lane = np.divmod(np.searchsorted(reach, marks, "right") - 1, max(lanes, 1))
    noise = rng.standard_normal(len(lane))
    return DrawnLoads(period, lane, contribution[lane] + contribution_sd[lane] * noise)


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
    draws = (draw_loads(rates, origin, dispersion, mean, sd, rng) for _ in range(futures))
    return pl.concat(
        rows[drawn.period * lanes.height + drawn.lane]
        .with_columns(contribution=drawn.contribution)
        .select(pl.lit(future, pl.Int64).alias("future"), pl.all())
        for future, drawn in enumerate(draws)
    )
