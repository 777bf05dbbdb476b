"""Where a horizon's periods begin."""

from datetime import UTC, datetime, timedelta


def period_starts(start: datetime, periods: int, period_hours: float) -> list[datetime]:
    """The first moment of each period, in the time zone of `start`.

    Periods of whole days follow the wall clock across daylight saving, so each begins at the same
    time of day. Others are of equal real length.
    """
    step = timedelta(hours=period_hours)
    if period_hours % 24 == 0:
        moments = [(start + period * step).astimezone(UTC) for period in range(periods)]
    else:
        moments = [start.astimezone(UTC) + period * step for period in range(periods)]
    return [moment.astimezone(start.tzinfo) for moment in moments]
