"""Tell days when the feed was down from days when there was no freight."""

import numpy as np

from forecasting.arrays import Bools, Floats, ratio

_EVIDENCE = 7.0  # a silence must be less likely than exp(−7), about one in a thousand
_TRICKLE = 0.1  # a day with less than this share of its usual loads counts as silent
_LEVEL_DAYS = 14.0


def live_days(totals: Floats, special: Bools) -> Bools:
    """Which days' totals measure demand. `special` days, such as holidays, may be truly empty.

    A run of silent days is an outage if chance cannot explain it. Days that are far too low at
    either end of an outage, or of the records, were cut short and go with it.
    """
    live = np.ones(len(totals), dtype=bool)
    for _ in range(3):  # each pass keeps the outages found so far out of the usual level
        usual = _usual_totals(totals, live & ~special) * ~special
        noise = variance_ratio(totals, usual, live & (totals > 0) & (usual > 0))
        silent = totals <= _TRICKLE * usual
        surprise = (usual - totals) * np.log(noise + 1e-6) / (noise + 1e-6 - 1)
        run = np.cumsum(~silent)
        down = silent & (np.bincount(run, surprise * silent)[run] > _EVIDENCE)
        low = (totals < 0.7 * usual) & (totals < usual - 3 * np.sqrt(noise * usual))
        live = ~_spread(down, low)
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
    profile = ratio(np.bincount(weekday, counted), np.bincount(weekday, ordinary))[weekday]
    reach = int(8 * _LEVEL_DAYS)
    kernel = np.exp(-np.abs(np.arange(-reach, reach + 1)) / _LEVEL_DAYS)
    near, par = (np.convolve(x, kernel)[reach:-reach] for x in (counted, profile * ordinary))
    return profile * ratio(near, par)


def _spread(down: Bools, low: Bools) -> Bools:
    """The days that are down, and the low days that join them to each other or to either end."""
    suspect = np.r_[True, down | low, True]
    run = np.cumsum(~suspect)
    certain = np.bincount(run, np.r_[True, down, True]) > 0
    return (suspect & certain[run])[1:-1]
