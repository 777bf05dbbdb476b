"""Times on the wall clock as instants, in one zone or in a zone for each row."""

from datetime import timedelta

import polars as pl

from dva_pipeline.domain.records import INSTANT

WALL = pl.Datetime("us")
_HOUR = timedelta(hours=1)


def localize(wall: pl.Series, zone: str) -> pl.Series:
    """A repeated hour is its first pass. A skipped hour is read as if clocks had not yet moved.

    The zone is an IANA name, or an offset such as "-05:00".
    """

    def attach(times: pl.Series) -> pl.Series:
        local = times.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        return local.dt.convert_time_zone("UTC").cast(INSTANT)

    if zone.startswith(("+", "-")):
        offset = timedelta(hours=int(zone[:3]), minutes=int(zone[0] + zone[4:]))
        return localize(wall - offset, "UTC")
    instants = attach(wall)
    if instants.null_count() > wall.null_count():
        return instants.fill_null(attach(wall - _HOUR) + _HOUR)
    return instants


def localize_each(wall: pl.Series, zones: pl.Series) -> pl.Series:
    """Each time in the zone of its row. It is null where that is not known."""
    instants = wall.clear(wall.len()).cast(INSTANT)
    for zone in zones.drop_nulls().unique():
        rows = (zones == zone).arg_true()
        instants.scatter(rows, localize(wall.gather(rows), zone))
    return instants


def start_of_day(instants: pl.Series, zone: str) -> pl.Series:
    return localize(instants.dt.convert_time_zone(zone).dt.date().cast(WALL), zone)


def not_before(ends: pl.Series, starts: pl.Series, zone: str) -> pl.Series:
    """Move an end into the second pass of a repeated hour, if the first precedes its start."""
    early = (ends < starts).fill_null(False)
    if not early.any():
        return ends
    later = ends + _HOUR
    repeated = (
        later.dt.convert_time_zone(zone).dt.time() == ends.dt.convert_time_zone(zone).dt.time()
    )
    return later.zip_with(early & repeated, ends)
