"""What a carrier knew at one moment: the input to all planning."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import polars as pl

INSTANT: Any = pl.Datetime("us", "UTC")  # typed loosely, to stand among Polars' bare classes

# Places are null only where a field says so: a record whose ends cannot be placed is a reject.
_LANE = {
    "origin": pl.String,
    "destination": pl.String,
    "origin_region": pl.String,
    "destination_region": pl.String,
    "origin_lat": pl.Float64,
    "origin_lon": pl.Float64,
    "destination_lat": pl.Float64,
    "destination_lon": pl.Float64,
}

REGIONS = pl.Schema({"region": pl.String, "lat": pl.Float64, "lon": pl.Float64})

# Between two places or two regions, by name. Hours may be null.
DISTANCES = pl.Schema(
    {"origin": pl.String, "destination": pl.String, "miles": pl.Float64, "hours": pl.Float64}
)

MOVES = pl.Schema(
    {
        "truck_id": pl.String,
        "status": pl.String,  # loaded or empty, never null
        "load_id": pl.String,
        **_LANE,
        "depart_at": INSTANT,
        "arrive_at": INSTANT,
        "miles": pl.Float64,
        "revenue": pl.Float64,  # the leg's own, or its share of order_revenue
        "cost": pl.Float64,
        "equipment": pl.String,
    }
)

LOADS = pl.Schema(
    {
        "load_id": pl.String,
        **_LANE,
        "booked_at": INSTANT,  # as the file gave it, so null where it gave none
        "pickup_at": INSTANT,
        "pickup_by": INSTANT,
        "deliver_at": INSTANT,
        "deliver_by": INSTANT,
        "miles": pl.Float64,
        "revenue": pl.Float64,
        "equipment": pl.String,
        "committed": pl.Boolean,  # never null
        "cancelled": pl.Boolean,  # by `known_at`; never null
        # Offered, committed, dispatched, in transit, delivered, declined or cancelled. No time.
        "status": pl.String,
        "respond_by": INSTANT,
        "declined_at": INSTANT,  # which may be after `known_at`
        "truck_id": pl.String,
        "customer": pl.String,
        "loading_hours": pl.Float64,  # the load's own
        "unloading_hours": pl.Float64,
    }
)

TRUCKS = pl.Schema(
    {
        "truck_id": pl.String,
        "location": pl.String,
        "region": pl.String,
        "lat": pl.Float64,
        "lon": pl.Float64,
        "available_at": INSTANT,
        "as_of": INSTANT,  # never null
        "equipment": pl.String,
        "home": pl.String,
        "home_region": pl.String,
        "home_lat": pl.Float64,
        "home_lon": pl.Float64,
        "home_by": INSTANT,
        "drive_hours_left": pl.Float64,
        "duty_hours_left": pl.Float64,
        "cycle_hours_left": pl.Float64,
        "loaded_per_mile": pl.Float64,
        "empty_per_mile": pl.Float64,
        "status": pl.String,  # active, inactive or null
        "driver": pl.String,
        "off_from": INSTANT,
        "off_until": INSTANT,
    }
)

# Only the stops between a load's ends, by load and then in the order in which they are made.
STOPS = pl.Schema(
    {
        "load_id": pl.String,
        "place": pl.String,
        "region": pl.String,
        "lat": pl.Float64,
        "lon": pl.Float64,
        "opens_at": INSTANT,
        "closes_at": INSTANT,
        "dock_hours": pl.Float64,  # the stop's own
    }
)

# The places that have a dock time of their own, by name.
DOCKS = pl.Schema({"place": pl.String, "dock_hours": pl.Float64})


@dataclass(frozen=True)
class History:
    """The newest version of every record that was known at `known_at`.

    Each frame has the schema of its name above, and a row order that does not depend on the order
    of ingestion: moves by departure, the others by their id.
    """

    known_at: datetime
    regions: pl.DataFrame  # those from a regions file, and those that the known records touch
    distances: pl.DataFrame
    moves: pl.DataFrame
    loads: pl.DataFrame
    trucks: pl.DataFrame  # the newest snapshot, or no rows
    version: str = ""  # names the state of the history that was read
    files: tuple[str, ...] = ()  # the input files behind that state
    warnings: tuple[str, ...] = ()  # what is stale or broken in these records, as sentences
    likely_causes: tuple[str, ...] = ()  # those of the warnings that would explain a failed plan
    stops: pl.DataFrame = field(default_factory=STOPS.to_frame)
    docks: pl.DataFrame = field(default_factory=DOCKS.to_frame)

    def __post_init__(self) -> None:
        # Polars compares times only within one zone.
        object.__setattr__(self, "known_at", self.known_at.astimezone(UTC))


def is_promised() -> pl.Expr:
    """Whether a load is committed, by its flag or by its status."""
    by_status = pl.col("status").is_in(["committed", "dispatched"]).fill_null(False)
    return pl.col("committed") | by_status


def is_under_way() -> pl.Expr:
    """Whether a load's status says that it has been picked up."""
    return pl.col("status").is_in(["in transit", "delivered"]).fill_null(False)


def conform(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    """The frame with exactly the schema's columns and types. Absent columns are null."""
    if frame.schema == schema:
        return frame
    absent = [pl.lit(None).alias(name) for name in schema if name not in frame.columns]
    filled = frame.with_columns(absent) if frame.width else pl.DataFrame(schema=schema)
    return filled.select(pl.col(name).cast(dtype) for name, dtype in schema.items())
