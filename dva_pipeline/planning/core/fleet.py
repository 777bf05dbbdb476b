"""Where each truck is at the plan's time."""

from datetime import timedelta

import polars as pl

from dva_pipeline.domain.errors import DateError
from dva_pipeline.domain.records import TRUCKS, History, conform
from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.demand import filled_arrival

_MOVED_COLUMNS = ("location", "region", "lat", "lon", "available_at")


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
            later.join(history.trucks.select("truck_id", "as_of"), on="truck_id")
            .filter(pl.col("depart_at") > pl.col("as_of"))
            .select("truck_id", *_MOVED_COLUMNS)
        )
        trucks = history.trucks.update(moved, on="truck_id")
    if trucks.is_empty():
        when = f"{history.known_at.astimezone(settings.zone):%Y-%m-%d %H:%M}"
        raise DateError(
            f"There are no trucks to plan at {when}: no trucks file was taken by then, and no move "
            f"with a truck_id departed in the {settings.plan.retire_after_days} days before.",
            "Ingest a trucks file (truck_id, location, available_at) that dates from before then, "
            "or choose another {flag}.",
        )
    return trucks.sort("truck_id")


def _last_moves(history: History, settings: Settings, recent: pl.Expr) -> pl.DataFrame:
    moves = history.moves.filter(recent, pl.col("truck_id").is_not_null())
    last = moves.with_columns(pl.col("equipment").forward_fill().over("truck_id")).unique(
        "truck_id", keep="last"
    )
    return last.select(
        "truck_id",
        "depart_at",
        "equipment",
        location="destination",
        region="destination_region",
        lat="destination_lat",
        lon="destination_lon",
        available_at=filled_arrival("depart_at", "arrive_at", settings),
    )
