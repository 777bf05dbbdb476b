"""Dates and times in their usual spellings, as instants."""

from datetime import datetime, timedelta
from typing import NamedTuple

import polars as pl

from dva_pipeline.domain.records import INSTANT
from dva_pipeline.ingest.cells.values import on_distinct

# Systems write dates outside these, such as 1899-12-30, 1950-01-01 and 2049-12-31, for "none".
_REAL_DATES = datetime.fromisoformat("1971-01-01"), datetime.fromisoformat("2049-12-30")
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
_WALL = pl.Datetime("us")

_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_MONTH_NUMBERS = {name: str(number) for number, name in enumerate(_MONTHS.split(), start=1)}
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EST": -5, "EDT": -4, "CST": -6}
_ZONE_HOURS |= {"CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8}

_NAME = f"(?:{_MONTHS.replace(' ', '|')})[A-Z]*"
_SPELLING = (
    r"^(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*[.,]* )?"
    rf"(?<a>\d{{1,4}}|{_NAME})(?:ST|ND|RD|TH)?[-/., ]+"
    rf"(?<b>\d{{1,2}}|{_NAME})(?:ST|ND|RD|TH)?[-/., ]+(?<c>\d{{1,4}})"
    r"(?:(?:T|,? +(?:AT )?|[:_])(?<hour>\d{1,2})(?:[:.H]?(?<minute>\d\d)"
    r"(?:[:.]?(?<second>\d\d)(?:[.,:](?<fraction>\d+))?)?)? ?(?:(?<half>[AP])\.?M\.?)?)?"
    r" ?(?<zone>[A-Z]{1,4})? ?(?:(?<sign>[+-])(?<zone_hour>\d{1,2}):?(?<zone_minute>\d\d)?)?$"
)
_COMPACT = r"^([12]\d{3})([01]\d)([0-3]\d)(?:[T ]?(\d{4}(?:\d\d)?\b|\d{4}(?:\d\d)?Z))?(\b|$)"
_YEAR_LAST = r"^([A-Z]+ [A-Z]+ \d+) (\d+:[\d:]+(?: [A-Z]+)?) (\d{4})$"
_CLOCK = r"\d{1,2}:?\d\d(?: ?[AP]M)?"
_WINDOW = rf"^(?<day>.*\d) (?<opens>{_CLOCK})(?:-| - | TO )(?<closes>{_CLOCK})$"
_EITHER_ORDER = r"^(?:[A-Za-z]+[.,]* )?(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{2,4})"


class Times(NamedTuple):
    instants: pl.Series
    clock: pl.Series  # the time as it was written, where its cell gives no zone
    placeholder: pl.Series  # which cells stand for "none"


def order_evidence(text: pl.Series) -> tuple[int, int, pl.Series]:
    """How many dates need the day first, how many the month, and which could have either."""
    written = text.filter(text.str.contains(_EITHER_ORDER)).unique()
    parts = written.str.normalize("NFKC").str.extract_groups(_EITHER_ORDER).struct.unnest()
    first, second, year = parts.cast(pl.Int32, strict=False)
    real = year.is_between(1971, 2048) | (year < 49)
    either = real & (first <= 12) & (second <= 12) & (first != second)
    day_first, month_first = real & (first > 12) & (second <= 12), (second > 12) & (first <= 12)
    return int(day_first.sum()), int((real & month_first).sum()), written.filter(either)


def read_times(cells: pl.Series, zone: str, day_first: bool, deadline: bool = False) -> Times:
    """A deadline with no time is its day's end."""
    parsed = _wall_and_offset(cells, day_first, deadline)
    wall, offset = parsed["wall"], parsed["offset"]
    placeholder = ~wall.is_between(*_REAL_DATES).fill_null(True)
    if placeholder.any():
        wall = wall.set(placeholder, None)
    if offset.null_count() == offset.len():
        return Times(localize(wall, zone), wall, placeholder)
    stated = (wall - offset).dt.replace_time_zone("UTC")
    clock = wall.set(offset.is_not_null(), None)
    return Times(stated.fill_null(localize(clock, zone)), clock, placeholder)


def localize(wall: pl.Series, zone: str) -> pl.Series:
    """A repeated hour is its first pass. A skipped hour is read as if clocks had not yet moved."""

    def attach(times: pl.Series) -> pl.Series:
        local = times.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        return local.dt.convert_time_zone("UTC").cast(INSTANT)

    instants, hour = attach(wall), timedelta(hours=1)
    if instants.null_count() > wall.null_count():
        return instants.fill_null(attach(wall - hour) + hour)
    return instants


def localize_each(wall: pl.Series, zones: pl.Series) -> pl.Series:
    """Each time in the zone of its row. It is null where that is not known."""
    instants = wall.clear(wall.len()).cast(INSTANT)
    for zone in zones.drop_nulls().unique():
        rows = (zones == zone).arg_true()
        instants.scatter(rows, localize(wall.gather(rows), zone))
    return instants


def start_of_day(instants: pl.Series, zone: str) -> pl.Series:
    return localize(instants.dt.convert_time_zone(zone).dt.date().cast(_WALL), zone)


def not_before(ends: pl.Series, starts: pl.Series, zone: str) -> pl.Series:
    """Move an end into the second pass of a repeated hour, if the first precedes its start."""
    early = (ends < starts).fill_null(False)
    if not early.any():
        return ends
    later = ends + timedelta(hours=1)
    repeated = (
        later.dt.convert_time_zone(zone).dt.time() == ends.dt.convert_time_zone(zone).dt.time()
    )
    return later.zip_with(early & repeated, ends)


def _wall_and_offset(cells: pl.Series, day_first: bool, deadline: bool) -> pl.DataFrame:
    no_offset = pl.lit(None, pl.Duration("us"))
    if isinstance(cells.dtype, pl.Datetime):
        zoned = cells.dtype.time_zone is not None
        wall = (cells.dt.convert_time_zone("UTC") if zoned else cells).dt.replace_time_zone(None)
        return pl.select(wall=wall.cast(_WALL), offset=timedelta(0) if zoned else no_offset)
    if cells.head(20).str.contains(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$").all():
        wall = cells.str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False, cache=False)
        if wall.null_count() == cells.null_count():
            return pl.select(wall=wall, offset=no_offset)
    return on_distinct(cells, lambda text: _spelled(text, day_first, deadline)).struct.unnest()


def _spelled(text: pl.Series, day_first: bool, deadline: bool) -> pl.Series:
    plain = (
        text.str.normalize("NFKC")
        .str.to_uppercase()
        .str.replace_all(r"\s+", " ")
        .str.replace(_COMPACT, "$1-$2-$3 $4")
        .str.replace(rf"^(\d{{1,2}})({_NAME})(\d)", "$1 $2 $3")
        .str.replace(_YEAR_LAST, "$1 $3 $2")
        .str.replace(r"^(0000-00-00|00/00/0+|0$).*", "1900-01-01")
        .str.strip_chars()
    )
    parts = _one_end_of_windows(plain, deadline).str.extract_groups(_SPELLING).struct.unnest()
    number = plain.str.replace(",", ".").cast(pl.Float64, strict=False)
    counted, is_epoch = _counted(pl.col("number"))
    offset = _offset()
    wall = pl.when(offset.is_not_null() | pl.col("zone").is_null()).then(
        _date(day_first).cast(_WALL) + _time_of_day(deadline)
    )
    result = pl.struct(
        wall=pl.coalesce(wall, counted),
        offset=pl.when(is_epoch).then(timedelta(0)).otherwise(offset),
    )
    return parts.with_columns(number=number).select(result).to_series()


def _one_end_of_windows(text: pl.Series, closing: bool) -> pl.Series:
    """In "3/17/2026 08:00-10:00" the close looks like an offset, but none in America is so late."""
    windows = text.filter(text.str.contains(_WINDOW))
    if not windows.str.contains(r"( - | TO |M-|-(0?9|1\d|2\d):?\d\d$|M$)").any():
        return text
    return text.str.replace(_WINDOW, "$day $closes" if closing else "$day $opens")


def _whole(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int64, strict=False)


def _date(day_first: bool) -> pl.Expr:
    a, b, c = pl.col("a"), pl.col("b"), pl.col("c")
    # In 26-03-17 the year may come first. It does if the last part varies as no years would.
    spread = {part: _whole(part).max() - _whole(part).min() for part in "ac"}
    short_years = (_whole("a").min() > 12) & (spread["a"] <= 3) & (_whole("c").max() <= 31)
    year_first = a.str.contains(r"^\d{4}$") | (short_years & (spread["c"] > 10)).fill_null(False)
    month_first = (
        ~year_first & _whole("b").is_not_null() & (_whole("a").is_null() | (not day_first))
    )
    year = pl.when(year_first).then(a).otherwise(c)
    century = pl.when(year.str.len_bytes() != 2).then(pl.lit("")).when(year < "70")
    year = century.then(pl.lit("20")).otherwise(pl.lit("19")) + year
    month = pl.when(month_first).then(a).otherwise(b).str.head(3).replace(_MONTH_NUMBERS)
    day = pl.when(year_first).then(c).when(month_first).then(b).otherwise(a)
    written = pl.when(year.str.len_bytes() == 4).then(
        pl.concat_str(year, month, day, separator="-")
    )
    return written.str.to_date("%Y-%m-%d", strict=False)


def _time_of_day(deadline: bool) -> pl.Expr:
    hour, half = _whole("hour"), pl.col("half")
    minute, second = _whole("minute").fill_null(0), _whole("second").fill_null(0)
    hour = (
        pl.when(half.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * (half == "P"))
    )
    fraction = (
        pl.col("fraction").str.pad_end(6, "0").str.head(6).cast(pl.Int64, strict=False).fill_null(0)
    )
    seconds = (hour * 3600 + minute * 60 + second).fill_null(86_399 if deadline else 0)
    valid = (minute < 60) & (second < 60) & (seconds <= 86_400)
    return pl.when(valid).then(pl.duration(seconds=seconds, microseconds=fraction, time_unit="us"))


def _offset() -> pl.Expr:
    minutes = _whole("zone_hour") * 60 + _whole("zone_minute").fill_null(0)
    signed = pl.when(pl.col("sign") == "-").then(-minutes).otherwise(minutes)
    named = pl.col("zone").replace_strict(_ZONE_HOURS, default=None, return_dtype=pl.Int64) * 60
    return pl.duration(minutes=pl.coalesce(signed, named), time_unit="us")


def _counted(number: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """A spreadsheet's days since 1899, or Unix seconds or milliseconds, which are in UTC."""
    seconds = pl.when(number.is_between(1e11, 4e12)).then(number / 1000).otherwise(number)
    is_epoch = seconds.is_between(3e8, 4e9)
    is_serial = number.is_between(18_264, 80_000) | number.is_between(0, 2)
    serial = pl.when(is_serial).then((number * 86_400).round()).cast(pl.Int64)
    epoch = pl.when(is_epoch).then((seconds * 1000).round() * 1000).cast(pl.Int64).cast(_WALL)
    return pl.coalesce(epoch, _EXCEL_EPOCH + pl.duration(seconds=serial, time_unit="us")), is_epoch
