"""The whole network's loads for each day: its calendar, then its level and trend."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from forecasting.arrays import Bools, Floats, Ints, shares_of
from forecasting.calendars import Calendar
from forecasting.glm import fit_poisson
from forecasting.outages import variance_ratio

_YEAR = 365.25
_HARMONICS = 4
_DAYS_FOR_A_SEASON = 350
_KNOT_DAYS = 21
_DAMPING = 0.98  # a trend fades by this factor each day
_LEVEL_STEPS = (0.002, 0.006, 0.015, 0.04, 0.1)  # a day's change in the level, as a share of it
# A trend's size at first, its daily change, and how much of it lasts: none, steady, or passing.
_TRENDS = ((0.0, 0.0, 0.0), (0.003, 0.0, 1.0), (0.004, 0.0008, _DAMPING))
_LEVEL_DAYS = 364


@dataclass(frozen=True)
class NetworkTotal:
    """A day's expected loads are level × weekday × calendar. Arrays cover past and future days."""

    weekday: Floats  # (7,), averaging 1
    calendar: Floats  # holidays and the yearly season
    season: Floats  # the yearly season alone
    level: Floats  # on a past day, as it could have been forecast a week before


class _Term(NamedTuple):
    columns: Floats  # (days, coefficients)
    prior_sd: Floats


def fit_network(totals: Floats, live: Bools, calendar: Calendar) -> NetworkTotal:
    """Fit the `totals` of whole past weeks, and extend them to the calendar's last day."""
    past = len(totals)
    weekday, holidays, season, smooth = _fit_calendar(totals, live, calendar)
    factor = holidays * season
    exposure = (np.resize(weekday, len(factor)) * factor)[:past]
    noise = _noise(totals[live], (exposure * smooth)[live])
    adjusted = np.where(live, totals / exposure, np.nan)
    level = _smoothed_level(adjusted, noise * smooth / exposure, smooth, len(factor) - past)
    return NetworkTotal(weekday, factor, season, level)


def _fit_calendar(totals: Floats, live: Bools, calendar: Calendar) -> tuple[Floats, ...]:
    """Factors for weekdays, holidays and the season, and a smooth past level: one Poisson GLM."""
    days, seen = np.arange(len(calendar.effects)), np.flatnonzero(live)
    terms = [
        _Term(np.eye(7)[days % 7], np.full(7, 1.5)),
        _Term(calendar.effects, calendar.prior_sd),
        _fourier_terms(days, _HARMONICS if len(seen) >= _DAYS_FOR_A_SEASON else 0),
        _random_walk_level(np.clip(days, seen[0], seen[-1])),
    ]
    counts, mean = totals[seen], totals[seen].mean()

    def fit(noise: float) -> tuple[list[Floats], list[Floats]]:
        design = np.hstack([term.columns for term in terms])[seen]
        prior_sd = np.concatenate([term.prior_sd for term in terms])
        offset, weights = np.full((len(seen), 2), [np.log(mean), 1 / noise]).T
        fitted = fit_poisson(counts, design, offset, weights, np.zeros_like(prior_sd), prior_sd)
        parts = np.split(fitted, np.cumsum([len(term.prior_sd) for term in terms[:-1]]))
        return parts, [np.exp(t.columns @ part) for t, part in zip(terms, parts, strict=True)]

    # A first fit tells how noisy the counts are, and whether this carrier keeps holidays at all.
    parts, factors = fit(noise=1.0)
    holiday_scale = np.clip(abs(parts[1][0]) / 0.5, 0.1, 1)
    terms[1] = _Term(calendar.effects, calendar.prior_sd * holiday_scale)
    noise = variance_ratio(counts, mean * np.prod(factors, axis=0)[seen], counts > 0)
    _, (weekday, holidays, season, smooth) = fit(noise)
    scale = weekday[:7].mean()
    return weekday[:7] / scale, holidays, season, mean * scale * smooth[: len(totals)]


def _fourier_terms(days: Ints, harmonics: int) -> _Term:
    order = np.arange(1, harmonics + 1)
    angle = 2 * np.pi * np.outer(days, order) / _YEAR
    return _Term(np.c_[np.sin(angle), np.cos(angle)], np.tile(0.3 / order**2, 2))


def _random_walk_level(days: Ints) -> _Term:
    """A line, so that growth is not taken for a season, and a random walk around it."""
    knots = np.arange(days[-1], days[0], -_KNOT_DAYS)
    ramps = np.clip((knots - days[:, None]) / _KNOT_DAYS, 0, 1)
    columns = np.c_[np.ones(len(days)), (days - days[-1]) / _YEAR, ramps]
    return _Term(columns, np.r_[3.0, 1.0, np.full(len(knots), 0.12)])


def _noise(counts: Floats, means: Floats) -> float:
    """Variance over mean of the day-to-day noise. Differences leave slow changes out of it."""
    if len(counts) < 3:
        return 1.0
    steps = np.diff(counts / means) ** 2 / (1 / means[1:] + 1 / means[:-1])
    return max(1.0, float(steps[-_LEVEL_DAYS // 2 :].mean()))


def _smoothed_level(adjusted: Floats, variance: Floats, smooth: Floats, ahead: int) -> Floats:
    """Damped-trend exponential smoothing, in its state-space form, which skips missing days.

        y_t = l_t + ε_t,   l_t = l_(t-1) + b_(t-1) + ξ_t,   b_t = φ b_(t-1) + ζ_t

    Here y is `adjusted`, a day's loads over its calendar factors, and ε has `variance`. The result
    is the level in loads a day, for the past days and `ahead` more.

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
    model["obs_cov"] = variance[None, None, span]
    fits = []
    for step, (slope, slope_step, damping) in product(_LEVEL_STEPS, _TRENDS):
        model["transition"] = np.array([[1.0, 1.0], [0.0, damping]])
        model["state_cov"] = np.diag([step**2, slope_step**2])[:, :, None] * smooth[span] ** 2
        spread = np.diag([smooth[first], slope * smooth[span].mean()]) ** 2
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
