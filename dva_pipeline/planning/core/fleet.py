"""Where each truck is at the plan's time."""

from datetime import timedelta

import polars as pl

from dva_pipeline.domain.errors import DateError, DvaError
from dva_pipeline.domain.records import TRUCKS, History, conform
from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.demand import filled_arrival, filled_miles

# With how long the driver has rested by `available_at`, and the empty miles since the last load.
FLEET = pl.Schema({**TRUCKS, "off_duty_hours": pl.Float64(), "empty_miles": pl.Float64()})

_MOVED_COLUMNS = ("location", "region", "lat", "lon", "available_at", "as_of")


def current_fleet(history: History, settings: Settings) -> pl.DataFrame:
    """The fleet in the columns of a snapshot, sorted by truck.

    Moves that departed after the newest snapshot move its trucks on. With no snapshot, each truck
    that moved lately is where its last move ends.
    """
    if history.trucks.is_empty():
        since = history.known_at - timedelta(days=settings.plan.retire_after_days)
        trucks = conform(_last_moves(history, settings, pl.col("depart_at") >= since), TRUCKS)
    else:
        later = _last_moves(history, settings, pl.col("depart_at") > history.trucks["as_of"].min())
        moved = (
            later.join(history.trucks.select("truck_id", seen="as_of"), on="truck_id")
            .filter(pl.col("depart_at") > pl.col("seen"))
            .select("truck_id", *_MOVED_COLUMNS)
        )
        trucks = history.trucks.update(moved, on="truck_id")
        trucks = trucks.filter(pl.col("status").ne_missing("inactive"))
        if trucks.is_empty():
            raise DvaError(
                "Every truck in the newest trucks file is inactive, so there is none to plan.\n"
                "Check the file's status column, and ingest it again."
            )
    if trucks.is_empty():
        when = f"{history.known_at.astimezone(settings.zone):%Y-%m-%d %H:%M}"
        raise DateError(
            f"There are no trucks to plan at {when}: no trucks file was taken by then, and no move "
            f"with a truck_id departed in the {settings.plan.retire_after_days} days before.",
            "Ingest a trucks file (truck_id, location, available_at) that dates from before then, "
            "or choose another {flag}.",
        )
    if settings.drivers.max_deadhead_miles is not None:
        trucks = trucks.join(_empty_miles(history, trucks, settings), on="truck_id", how="left")
    return conform(trucks, FLEET).sort("truck_id")


def _empty_miles(history: History, trucks: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """For each truck that its moves left where it is, the miles since its last load or run home."""
    moves = history.moves.join(
        trucks.select("truck_id", "location", "home"), on="truck_id", maintain_order="left"
    )
    afresh = (pl.col("status") == "loaded") | pl.col("destination").eq_missing(pl.col("home"))
    since = moves.filter(afresh.cum_sum(reverse=True).over("truck_id") == 0)
    there = pl.col("destination").last() == pl.col("location").last()
    miles = since.with_columns(miles=filled_miles(settings)).group_by("truck_id")
    return miles.agg(empty_miles=pl.col("miles").sum() * there)


def _last_moves(history: History, settings: Settings, recent: pl.Expr) -> pl.DataFrame:
    moves = history.moves.filter(recent, pl.col("truck_id").is_not_null())
    last = moves.with_columns(pl.col("equipment").forward_fill().over("truck_id")).unique(
        "truck_id", keep="last"
    )
    return last.select(
        "truck_id",
        "depart_at",
        "equipment",
        as_of="depart_at",
        location="destination",
        region="destination_region",
        lat="destination_lat",
        lon="destination_lon",
        available_at=filled_arrival("depart_at", "arrive_at", settings),
    )
