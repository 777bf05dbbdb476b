"""A cursor's values: the highest that was seen, and where the next pull starts."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

import polars as pl

CursorValue = datetime | date | int | float | str  # text is a time, as SQLite keeps them

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def cursor_index(cursor: str, header: Sequence[str]) -> int | None:
    """Databases fold the case of names, so any case will do."""
    if cursor in header:
        return header.index(cursor)
    folded = [name.casefold() for name in header]
    return folded.index(cursor.casefold()) if cursor.casefold() in folded else None


def highest_of(values: Iterable[Any], now: datetime) -> CursorValue | None:
    """A time in the future is passed over, or one mistyped year would hide all later rows.

    Raises ValueError or TypeError if they cannot be compared as times or as numbers.
    """
    known = [value for value in values if value is not None and value != ""]
    if not known:
        return None
    if all(isinstance(value, int | float | Decimal) for value in (known[0], known[-1])):
        number = max(known)
        return int(number) if isinstance(number, Decimal) else number
    for value in (known[0], known[-1]):
        if not (isinstance(value, date) or (isinstance(value, str) and _ISO_DATE.match(value))):
            raise ValueError(value)
    limit = _like(known[-1], now)
    top = max((value for value in known if value <= limit), default=None)
    if isinstance(top, str):
        date.fromisoformat(top[:10])  # a month 13 could not be looked back from
    return top


def looked_back(highest: CursorValue, look_back: float) -> CursorValue:
    """`look_back` is in minutes for a time. A date, or text, goes back to a whole day."""
    if isinstance(highest, int | float):
        return highest - math.ceil(look_back)
    if isinstance(highest, datetime):
        return highest - timedelta(minutes=look_back)
    # Text may differ in its separator or its offset, but its date always sorts first.
    day = date.fromisoformat(str(highest)[:10]) - timedelta(days=math.ceil(look_back / 1440))
    return day.isoformat() if isinstance(highest, str) else day


def from_lowest(cells: pl.Series, lowest: CursorValue | None) -> pl.Series:
    """Which of these cursor values a pull from `lowest` would meet."""
    if lowest is None:
        return pl.repeat(True, cells.len(), eager=True)
    if isinstance(lowest, str):
        return (cells.cast(pl.String) >= lowest).fill_null(True)
    bound = pl.Series([lowest])
    if not isinstance(lowest, date):
        return (cells.cast(pl.Float64, strict=False) >= lowest).fill_null(True)
    return (cells.cast(bound.dtype, strict=False) >= bound).fill_null(True)


def to_json(value: CursorValue | None) -> str | None:
    if isinstance(value, date):
        return json.dumps({"time" if isinstance(value, datetime) else "date": value.isoformat()})
    return None if value is None else json.dumps(value)


def from_json(text: str | None) -> Any:
    match json.loads(text or "null"):
        case {"time": time}:
            return datetime.fromisoformat(time)
        case {"date": day}:
            return date.fromisoformat(day)
        case value:
            return value


def _like(sample: date | str, time: datetime) -> Any:
    """A time in a form that can be compared with the sample."""
    if isinstance(sample, str):
        return time.isoformat(sample[10:11] or " ")
    if isinstance(sample, datetime):
        return time if sample.tzinfo else time.replace(tzinfo=None)
    return time.date()
