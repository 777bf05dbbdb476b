"""Check a frame of loads, and index those that were known at the forecast's start."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from forecasting.arrays import Floats, Ints
from forecasting.errors import ForecastError

LANE = ["origin", "destination"]
INSTANT = pl.Datetime("us", "UTC")
MEASURES = ("contribution", "miles", "hours")
_DAY = timedelta(days=1) // timedelta(microseconds=1)


@dataclass(frozen=True)
class Lanes:
    """The lanes, sorted by name, with the numbers of their ends."""

    names: pl.DataFrame
    origin: Ints
    destination: Ints
    reverse: Ints  # the lane that runs the other way, or −1

    def __len__(self) -> int:
        return self.names.height


@dataclass(frozen=True)
class KnownLoads:
    """One entry for each known load. Times are wall-clock days since the start.

    So a "day" runs from the start's time of day to the next, and day −1 is the newest whole one.
    """

    start: datetime
    lanes: Lanes
    frame: pl.DataFrame
    lane: Ints
    pickup: Floats
    booked: Floats  # NaN where the load has no booked_at


def clean_loads(loads: pl.DataFrame, start: datetime) -> pl.DataFrame:
    """The loads with every column in its standard type, less those with no lane or pickup."""
    if start.utcoffset() is None:
        raise ForecastError(f"start ({start}) has no time zone. Give it the carrier's tzinfo.")
    if missing := [name for name in (*LANE, "pickup_at") if name not in loads.columns]:
        raise ForecastError(
            f"The loads have no {' or '.join(missing)} column. "
            "They need origin, destination and pickup_at."
        )
    absent = [name for name in ("booked_at", *MEASURES) if name not in loads.columns]
    loads = loads.with_columns(pl.lit(None).alias(name) for name in absent)
    return loads.select(
        pl.col(LANE).cast(pl.String),
        *(_instants(loads[name], start) for name in ("pickup_at", "booked_at")),
        *(_numbers(loads[name]) for name in MEASURES),
    ).drop_nulls([*LANE, "pickup_at"])


def known_loads(loads: pl.DataFrame, start: datetime) -> KnownLoads:
    """The loads booked by `start`, and those that do not say when they were booked."""
    frame = clean_loads(loads, start)
    frame = frame.filter((pl.col("booked_at") <= start.astimezone(UTC)).fill_null(True))
    if frame.is_empty():
        raise ForecastError(f"No load was known at {start}, so there is nothing to forecast from.")
    names = frame.select(LANE).unique().sort(LANE)
    numbered = names.with_row_index("lane")
    # A fixed order keeps sums, and so the forecast, the same however the rows came.
    frame = frame.join(numbered, LANE).drop(LANE).sort("lane", "pickup_at", "booked_at", *MEASURES)
    back = names.join(
        numbered, left_on=LANE, right_on=LANE[::-1], how="left", maintain_order="left"
    )
    origin, destination = (_indices(names[end].rank("dense")) - 1 for end in LANE)
    return KnownLoads(
        start,
        Lanes(names, origin, destination, _indices(back["lane"].cast(pl.Int64).fill_null(-1))),
        frame,
        _indices(frame["lane"]),
        days_since(start, frame["pickup_at"]),
        days_since(start, frame["booked_at"]),
    )


def days_since(start: datetime, instants: pl.Series) -> Floats:
    """Days on the wall clock of the zone of `start`. Nulls become NaN."""
    if zone := _zone_name(start):
        wall = instants.dt.convert_time_zone(zone).dt.replace_time_zone(None)
        elapsed = wall - start.replace(tzinfo=None)
    else:
        elapsed = instants - start.astimezone(UTC)
    return elapsed.dt.total_microseconds().to_numpy() / _DAY


def _zone_name(moment: datetime) -> str | None:
    """The name that zoneinfo or pytz gives the zone. A fixed offset has none."""
    return getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)


def _instants(times: pl.Series, start: datetime) -> pl.Series:
    """The times in UTC. Those without a zone are on the clock of `start`."""
    if times.null_count() == len(times) or getattr(times.dtype, "time_zone", None):
        return times.cast(INSTANT)
    if times.dtype not in (pl.Datetime, pl.Date):
        raise ForecastError(f"{times.name} holds {times.dtype}. Convert it to dates or datetimes.")
    wall = times.cast(pl.Datetime("us"))
    zone = _zone_name(start)
    if zone is None:
        return (wall - (start.utcoffset() or timedelta())).cast(INSTANT)
    placed, hour_later = (
        clock.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        for clock in (wall, wall + timedelta(hours=1))
    )
    return placed.fill_null(hour_later).cast(INSTANT)


def _numbers(values: pl.Series) -> pl.Series:
    if values.null_count() < len(values) and not values.dtype.is_numeric():
        raise ForecastError(f"{values.name} holds {values.dtype}. Convert it to numbers.")
    numbers = values.cast(pl.Float64)
    return numbers.set(~numbers.is_finite().fill_null(False), None)


def _indices(numbers: pl.Series) -> Ints:
    return numbers.to_numpy().astype(np.int64)
