"""The past loads, counted in days and whole weeks that end at the forecast's start."""

from dataclasses import dataclass

import numpy as np

from forecasting.arrays import Bools, Floats, Ints, tally
from forecasting.calendars import Calendar, build_calendar
from forecasting.loads import KnownLoads
from forecasting.outages import live_days

_MOST_DAYS = 3 * 364


@dataclass(frozen=True)
class Past:
    """The loads picked up on live days. Days count from the first of a whole number of weeks."""

    rows: Ints  # which of the known loads
    lane: Ints
    day: Ints
    slot: Ints  # which part of the day
    slots: int
    live: Bools  # (past days,): false before the records begin, and when the feed was down
    calendar: Calendar  # the past days, then the future ones

    @property
    def totals(self) -> Floats:
        return tally((self.day,), self.live.shape)

    def decay(self, half_life_days: float) -> Floats:
        """A weight for each past day, 1 on the newest live one. Outages do not age the past."""
        age = self.live.sum() - np.cumsum(self.live)
        return self.live * 0.5 ** (age / half_life_days)


def count_past(known: KnownLoads, days_ahead: int, slots: int, country: str | None) -> Past:
    """Place the past loads, of which there must be one, in their days and `slots` of the day."""
    newest = known.pickup[known.pickup < 0].max()
    rows = np.flatnonzero((known.pickup < 0) & (known.pickup > newest - _MOST_DAYS))
    # The nudge keeps a pickup on the stroke of a slot's start from rounding into the one before.
    day, slot = np.divmod(np.floor(known.pickup[rows] * slots + 1e-9).astype(np.int64), slots)
    length = -(day.min() // 7) * 7
    midnight = known.start.replace(hour=0, minute=0, second=0, microsecond=0)
    clock = (known.start - midnight).total_seconds() / 86400
    spill = float(np.mean(known.pickup[rows] - day + clock >= 1 - 1e-9))
    calendar = build_calendar(known.start.date(), np.arange(-length, days_ahead), spill, country)
    day = np.minimum(day, -1) + length
    recorded = slice(day.min(), length)
    live = np.zeros(length, dtype=bool)
    live[recorded] = live_days(tally((day,), (length,))[recorded], calendar.special[recorded])
    kept = live[day]
    return Past(rows[kept], known.lane[rows[kept]], day[kept], slot[kept], slots, live, calendar)
