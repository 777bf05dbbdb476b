"""Tell days when the feed was down from days when there was no freight."""

import numpy as np

from forecasting.arrays import Bools, Floats, ratio, tally

_EVIDENCE = 7.0  # a silence must be less likely than exp(−7), about one in a thousand
_TRICKLE = 0.1  # a day with less than this share of its usual loads counts as silent
_LEVEL_DAYS = 14.0


def live_days(totals: Floats, special: Bools) -> Bools:
    """Which days' totals measure demand. `special` days, such as holidays, may be truly empty.

    A run of silent days is an outage if chance cannot explain it.
    """
    live = np.ones(len(totals), dtype=bool)
    for _ in range(3):  # each pass keeps the outages found so far out of the usual level
        usual = _usual_totals(totals, live & ~special) * ~special
        noise = variance_ratio(totals, usual, live & (totals > 0) & (usual > 0))
        silent = totals <= _TRICKLE * usual
        improbability = (usual - totals) * np.log(noise + 1e-6) / (noise + 1e-6 - 1)
        run = np.cumsum(~silent)
        down = silent & (np.bincount(run, improbability * silent)[run] > _EVIDENCE)
        low = (totals < 0.7 * usual) & (totals < usual - 3 * np.sqrt(noise * usual))
        live = ~_with_days_cut_short(down, low)
    return live if totals[live].any() else np.ones_like(live)


def variance_ratio(counts: Floats, means: Floats, among: Bools) -> float:
    """Variance over mean, 1 for Poisson counts, judged so that a few wild days do not count."""
    if not among.any():
        return 1.0
    squares = (counts[among] - means[among]) ** 2 / means[among]
    median_of_chi_square = 0.455
    return max(1.0, float(np.median(squares)) / median_of_chi_square)


def _usual_totals(totals: Floats, ordinary: Bools) -> Floats:
    """Each day's weekday average, scaled by the level of the ordinary days around it."""
    weekday = np.arange(len(totals)) % 7
    counted = totals * ordinary
    profile = ratio(tally((weekday,), (7,), counted), tally((weekday[ordinary],), (7,)))[weekday]
    reach = int(8 * _LEVEL_DAYS)
    kernel = np.exp(-np.abs(np.arange(-reach, reach + 1)) / _LEVEL_DAYS)
    near, par = (np.convolve(x, kernel)[reach:-reach] for x in (counted, profile * ordinary))
    return profile * ratio(near, par)


def _with_days_cut_short(down: Bools, low: Bools) -> Bools:
    """The days that are down, the low ones that lead to or from them, and a low first or last day.

    A longer slump that never falls silent is left in: it is more likely a lost customer.
    """
    run = np.cumsum(~(down | low))
    dropped = (down | low) & (np.bincount(run, down)[run] > 0)
    dropped[[0, -1]] |= low[[0, -1]]
    return dropped
