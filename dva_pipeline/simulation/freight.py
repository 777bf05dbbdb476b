"""The loads that a backtest offers, and when each becomes known."""

from datetime import datetime

import polars as pl

from dva_pipeline.domain.records import INSTANT, LOADS, History, conform
from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.demand import filled_arrival, filled_miles, offers_and_carried


def replayed_loads(records: History, start: datetime, settings: Settings) -> pl.DataFrame:
    """Past and future loads, with `known_from`, and `from_move` where a carried move stands in."""
    offers, carried = offers_and_carried(records)
    local_pickup = pl.col("pickup_at").dt.convert_time_zone(settings.timezone)
    pickup_day = local_pickup.dt.truncate("1d").dt.convert_time_zone("UTC")
    loads = pl.concat(
        [
            offers.with_columns(from_move=False),
            _as_loads(carried, records.regions, start, settings).with_columns(from_move=True),
        ]
    )
    return loads.with_columns(known_from=pl.coalesce("booked_at", pickup_day).cast(INSTANT))


def _as_loads(
    moves: pl.DataFrame, regions: pl.DataFrame, start: datetime, settings: Settings
) -> pl.DataFrame:
    """Each move as a load that is called in as it departs.

    It waits as long as a truck needs to cross its region, so any truck that is there can meet it.
    """
    centres = regions.select(origin_region="region", destination_lat="lat", destination_lon="lon")
    radii = (
        moves.select("origin_region", "origin_lat", "origin_lon", miles=0.0)
        .unique()
        .join(centres, on="origin_region")
        .group_by("origin_region")
        .agg(radius=filled_miles(settings).max())
    )
    crossing = 2 * pl.col("radius") * 24 / settings.travel.miles_per_day
    hours = crossing.clip(upper_bound=settings.plan.pickup_window_hours)
    wait = pl.duration(seconds=(3600 * hours * (pl.col("depart_at") >= start)).cast(pl.Int64))
    loads = moves.join(radii, on="origin_region", maintain_order="left").with_columns(
        load_id=pl.format("move {}", pl.int_range(1, pl.len() + 1)),
        booked_at="depart_at",
        pickup_at="depart_at",
        pickup_by=pl.col("depart_at") + wait,
        deliver_at=filled_arrival("depart_at", "arrive_at", settings),
        committed=False,
        cancelled=False,
    )
    return conform(loads, LOADS)
