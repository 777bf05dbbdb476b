"""The whole network's loads for each day: its calendar, then its level and trend."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from forecasting.arrays import Bools, Floats, shares_of
from forecasting.calendars import Calendar
from forecasting.glm import fit_poisson
from forecasting.outages import variance_ratio

_YEAR = 365.25
_HARMONICS = 4
_KNOT_DAYS = 21
_DAMPING = 0.98  # a trend fades by this factor each day
_LEVEL_STEPS = (0.002, 0.006, 0.015, 0.04, 0.1)  # a day's change in the level, as a share of it
_TREND_STEPS = (0.0, 0.0004, 0.0015)
_LEVEL_DAYS = 364


@dataclass(frozen=True)
class Network:
    """A day's expected loads are level × weekday × calendar. Arrays cover past and future days."""

    weekday: Floats  # (7,), averaging 1
    calendar: Floats  # holidays and the yearly season
    level: Floats  # on a past day, as it could have been forecast a week before


def fit_network(totals: Floats, live: Bools, calendar: Calendar) -> Network:
    """Fit the `totals` of whole past weeks, and extend them to the calendar's last day."""
    past = len(totals)
    weekday, factor, smooth = _fit_calendar(totals, live, calendar)
    exposure = (np.resize(weekday, len(factor)) * factor)[:past]
    noise = _noise(totals[live], (exposure * smooth)[live])
    adjusted = np.where(live, totals / exposure, np.nan)
    level = _track_level(adjusted, noise * smooth / exposure, smooth, len(factor) - past)
    return Network(weekday, factor, level)


def _fit_calendar(totals: Floats, live: Bools, calendar: Calendar) -> tuple[Floats, Floats, Floats]:
    """Weekday factors, each day's calendar factor and a smooth past level, from one Poisson GLM."""
    past, days = len(totals), np.arange(len(calendar.effects))
    seen = np.flatnonzero(live)
    knots = np.arange(seen[-1], seen[0], -_KNOT_DAYS)
    ramps = np.clip((knots - days[:, None]) / _KNOT_DAYS, 0, 1)
    season, season_sd = _yearly_waves(days, _HARMONICS if len(seen) >= 350 else 0)
    blocks = (
        np.eye(7)[days % 7],
        np.c_[calendar.effects, season],
        np.c_[np.ones(len(days)), ramps],
    )
    prior_sd = np.r_[np.full(7, 1.5), calendar.prior_sd, season_sd, 3.0, np.full(len(knots), 0.15)]
    design = np.hstack(blocks)[seen]
    counts, mean = totals[seen], totals[seen].mean()
    offset, noise = np.full(len(seen), np.log(mean)), 1.0
    for _ in range(2):  # the second fit knows how noisy the counts are, and shrinks accordingly
        weights = np.full(len(seen), 1 / noise)
        fitted = fit_poisson(counts, design, offset, weights, np.zeros_like(prior_sd), prior_sd)
        noise = variance_ratio(counts, mean * np.exp(design @ fitted), counts > 0)
    parts = np.split(fitted, np.cumsum([block.shape[1] for block in blocks[:-1]]))
    weekday, factor, smooth = (np.exp(x @ part) for x, part in zip(blocks, parts, strict=True))
    scale = weekday[:7].mean()
    return weekday[:7] / scale, factor, mean * scale * smooth[:past]


def _yearly_waves(days: Floats, harmonics: int) -> tuple[Floats, Floats]:
    """Fourier terms of the year, and their prior spreads."""
    order = np.arange(1, harmonics + 1)
    angle = 2 * np.pi * np.outer(days, order) / _YEAR
    return np.c_[np.sin(angle), np.cos(angle)], np.tile(0.15 / order, 2)


def _noise(counts: Floats, means: Floats) -> float:
    """Variance over mean of the day-to-day noise. Differences leave slow changes out of it."""
    if len(counts) < 3:
        return 1.0
    steps = np.diff(counts / means) ** 2 / (1 / means[1:] + 1 / means[:-1])
    return max(1.0, float(steps[-_LEVEL_DAYS // 2 :].mean()))


def _track_level(adjusted: Floats, variance: Floats, smooth: Floats, ahead: int) -> Floats:
    """Damped-trend exponential smoothing, in its state-space form, which skips missing days.

    Half a year says little about how fast to forget, so several speeds are averaged by their
    likelihood.
    """
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    seen = np.flatnonzero(~np.isnan(adjusted))
    first = seen[-_LEVEL_DAYS:][0]
    span = slice(first, seen[-1] + 1)
    model = KalmanFilter(k_endog=1, k_states=2)
    model.bind(adjusted[span, None].copy())
    model["design"], model["selection"] = np.array([[1.0, 0.0]]), np.eye(2)
    model["transition"] = np.array([[1.0, 1.0], [0.0, _DAMPING]])
    model["obs_cov"] = variance[None, None, span]
    fits = []
    for step, bend in product(_LEVEL_STEPS, _TREND_STEPS):
        model["state_cov"] = np.diag([step**2, bend**2])[:, :, None] * smooth[span] ** 2
        spread = np.diag([1.0, bend**2 / (1 - _DAMPING**2)]) * smooth[first] ** 2
        model.initialize_known(np.array([smooth[first], 0.0]), spread)
        fit = model.filter()
        fits.append((fit.llf_obs.sum(), fit.filtered_state.copy()))
    likelihood = np.array([fit[0] for fit in fits])
    weights = shares_of(np.exp(likelihood - likelihood.max()))
    level, trend = np.tensordot(weights, np.array([fit[1] for fit in fits]), 1)
    level = np.maximum(level, 0.05 * smooth[span])
    week_before = np.clip(np.arange(len(adjusted)) - 7 - first, 0, len(level) - 1)
    growth = np.cumsum(_DAMPING ** np.arange(ahead)) * trend[-1] / level[-1]
    return np.r_[level[week_before], level[-1] * np.exp(np.clip(growth, -1, 1))]
