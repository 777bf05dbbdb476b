"""Whole futures drawn from a forecast."""

from typing import NamedTuple

import numpy as np

from forecasting.arrays import Floats, Ints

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
    counts = rng.poisson(rates * shocks[:, origin]).ravel()
    cells = np.flatnonzero(counts)
    period, lane = np.divmod(np.repeat(cells, counts[cells]), max(lanes, 1))
    noise = rng.standard_normal(len(lane))
    return DrawnLoads(period, lane, contribution[lane] + contribution_sd[lane] * noise)
