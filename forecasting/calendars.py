"""Weekends and public holidays, for days that begin at the forecast's time of day."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from forecasting.arrays import Bools, Floats, Ints
from forecasting.errors import ForecastError

# Banks and offices close on these US holidays, but most docks stay open.
_MINOR = ("Martin Luther King", "Washington's", "Juneteenth", "Columbus", "Veterans")
_HOLIDAY = ("holiday", 1.0)
_SATURDAY_AND_SUNDAY = frozenset({5, 6})


@dataclass(frozen=True)
class Calendar:
    """Each column of `effects` says how much of each day falls under one holiday effect."""

    effects: Floats  # (days, effects); the first is the one that all major holidays share
    prior_sd: Floats  # how large each effect may be, in log loads
    special: Bools  # days that any effect touches
    weekend: Bools  # (7,), by day number modulo 7


def build_calendar(today: date, days: Ints, spill: float, country: str | None) -> Calendar:
    """The calendar of consecutive `days` since `today`.

    `spill` is the share of a day's loads that are picked up after midnight, on the next date.
    """
    dates = [today + timedelta(days=day) for day in range(days[0], days[-1] + 2)]
    names, weekend = _holidays(country, dates[0].year - 1, dates[-1].year + 1)
    labels = [_effects_on(day, names, weekend) for day in dates]
    kinds = [_HOLIDAY, *sorted({kind for day in labels for kind in day} - {_HOLIDAY})]
    by_date = np.array([[kind in day for kind in kinds] for day in labels], dtype=float)
    effects = (1 - spill) * by_date[:-1] + spill * by_date[1:]
    first_weekday = today.weekday() + (spill > 0.5)
    return Calendar(
        effects,
        np.array([sd for _, sd in kinds]),
        effects.sum(axis=1) > 0.25,
        np.isin((first_weekday + np.arange(7)) % 7, list(weekend)),
    )


def _effects_on(
    day: date, names: dict[date, str], weekend: frozenset[int]
) -> list[tuple[str, float]]:
    """The effects on a date, each with its prior spread.

    A holiday has an effect of its own and one of its kind, so a first Christmas learns from
    Thanksgiving.
    """
    if name := names.get(day):
        return [("minor holiday", 0.1), (name, 0.2)] if _is_minor(name) else [_HOLIDAY, (name, 0.3)]
    before, after = (names.get(day + timedelta(days=step)) for step in (-1, 1))
    effects = []
    if before and not _is_minor(before):
        effects += [("after a holiday", 0.15), (f"after {before}", 0.2)]
    if after and not _is_minor(after):
        effects += [("before a holiday", 0.15), (f"before {after}", 0.2)]
    bridge = effects and any((day.weekday() + step) % 7 in weekend for step in (-1, 1))
    year_end = date(day.year, 12, 25) in names and day >= date(day.year, 12, 24)
    if year_end or (bridge and day.weekday() not in weekend):
        effects.append(("between days off", 0.5))
    return effects


def _is_minor(name: str) -> bool:
    return name.startswith(_MINOR)


@lru_cache(maxsize=16)
def _holidays(country: str | None, first: int, last: int) -> tuple[dict[date, str], frozenset[int]]:
    """The country's holidays in those years, and its weekend."""
    if country is None:
        return {}, _SATURDAY_AND_SUNDAY
    import holidays

    try:
        found = holidays.country_holidays(country, years=range(first, last + 1), language="en_US")
    except NotImplementedError:
        raise ForecastError(
            f'No holidays are known for the country "{country}". Give an ISO code such as "US".'
        ) from None
    names = {day: name.removesuffix(" (observed)") for day, name in found.items()}
    return names, frozenset(found.weekend)
