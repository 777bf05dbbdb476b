"""The last word on a plan: can real drivers carry it out?

This reads the dispatch table against the records, and shares no timing code with the planner, so
that one mistake cannot be in both.
"""

from datetime import datetime, timedelta

import polars as pl

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.settings import Settings

_SLACK_HOURS = 5 / 3600  # times are published to the second
_SHOWN = 5

_LOADED, _MOVING = pl.col("action") == "load", pl.col("action") != "hold"


def refuse_faults(found: pl.DataFrame) -> None:
    """Stop a plan in which `plan_faults` found any."""
    if found.height:
        lines = [
            f"  truck {truck}, leg {leg}: {fault}" for truck, leg, fault in found[:_SHOWN].rows()
        ]
        raise DvaError(
            f"The plan has {found.height:,} faults, so it was not published:\n"
            + "\n".join(lines)
            + "\nThis is a fault in dva. Please report it, and meanwhile try another --model."
        )


def plan_faults(
    dispatch: pl.DataFrame,
    trucks: pl.DataFrame,
    loads: pl.DataFrame,
    distances: pl.DataFrame,
    planned_at: datetime,
    settings: Settings,
) -> pl.DataFrame:
    """One row for each broken rule: truck_id, leg and fault."""
    faults = _order_faults(planned_at, settings) | _load_faults() | _road_faults() | _hours_faults()
    legs = _with_records(dispatch, trucks, loads, distances, settings)
    broken = (
        legs.select("truck_id", "leg", **faults)
        .unpivot(index=["truck_id", "leg"], variable_name="fault")
        .filter("value")
        .drop("value")
    )
    forgotten = trucks.join(dispatch, on="truck_id", how="anti").select(
        "truck_id", leg=pl.lit(1, dispatch.schema["leg"]), fault=pl.lit("it has no instruction")
    )
    return pl.concat([broken, forgotten]).sort("truck_id", "leg", "fault")


def _with_records(
    dispatch: pl.DataFrame,
    trucks: pl.DataFrame,
    loads: pl.DataFrame,
    distances: pl.DataFrame,
    settings: Settings,
) -> pl.DataFrame:
    """Each leg beside its truck and its load, with the least hours that it can take."""
    back = distances.rename({"origin": "destination", "destination": "origin"})
    roads = (
        pl.concat([distances, back], how="diagonal")
        .unique(["origin", "destination"], keep="first")
        .rename({"miles": "road_miles", "hours": "road_hours"})
    )
    by_day = pl.col("miles") - 0.05  # as published, to a tenth
    given = by_day * pl.col("road_hours") / pl.col("road_miles")
    local = (pl.col("road_miles") <= 1) | (pl.col("origin") == pl.col("destination"))
    given = pl.when(local & pl.col("road_hours").is_not_null()).then(0.0).otherwise(given)
    days = by_day / settings.travel.miles_per_day
    return (
        dispatch.join(trucks.with_columns(in_fleet=True), on="truck_id", how="left")
        .join(
            loads.select(pl.all().name.prefix("its_")),
            left_on="load_id",
            right_on="its_load_id",
            how="left",
        )
        .join(roads, on=["origin", "destination"], how="left")
        .sort("truck_id", "leg")
        .with_columns(
            road_time=pl.coalesce(given, days * 24),
            wheel_time=pl.when(_MOVING).then(pl.min_horizontal(given, days * 11)).otherwise(0.0),
            logged=pl.any_horizontal(pl.col("^.*_hours_left$").is_not_null()),
        )
    )


def _hours(start: str | pl.Expr, end: str | pl.Expr) -> pl.Expr:
    first, last = (pl.col(at) if isinstance(at, str) else at for at in (start, end))
    return (last - first).dt.total_milliseconds() / 3_600_000


def _before(one: str | pl.Expr, other: str | pl.Expr) -> pl.Expr:
    return _hours(one, other) > _SLACK_HOURS


def _order_faults(planned_at: datetime, settings: Settings) -> dict[str, pl.Expr]:
    def earlier(column: str, at_first: str) -> pl.Expr:
        return pl.coalesce(pl.col(column).shift().over("truck_id"), at_first)

    now = pl.lit(planned_at).dt.convert_time_zone("UTC")
    last = pl.col("leg") == pl.col("leg").max().over("truck_id")
    due = pl.col("home_lat").is_not_null() & (pl.col("home_by") > now)
    late = _before("home_by", "arrive_at") & _LOADED.any().over("truck_id")
    soon = pl.col("home_by") < now + timedelta(days=settings.plan.horizon_days, hours=-2)
    return {
        "the truck is not in the fleet": pl.col("in_fleet").is_null(),
        "it starts where the truck is not": pl.col("origin") != earlier("destination", "location"),
        "it starts before the truck is free": _before(
            "depart_at", earlier("arrive_at", "available_at")
        ),
        "it starts before the plan's time": _MOVING & _before("depart_at", now),
        "it ends before it starts": _before("arrive_at", "depart_at"),
        "the driver gets home late": due & last & late,
        "the driver is not sent home": (
            due & last & soon & (pl.col("destination") != pl.col("home"))
        ),
    }


def _load_faults() -> dict[str, pl.Expr]:
    has, needs = (pl.col(name).str.to_lowercase() for name in ("equipment", "its_equipment"))
    other_lane = (pl.col("origin") != pl.col("its_origin")) | (
        pl.col("destination") != pl.col("its_destination")
    )
    return {
        "the load is not open": _LOADED & pl.col("its_pickup_at").is_null(),
        "the load is carried twice": _LOADED & pl.col("load_id").is_duplicated(),
        "the load runs on another lane": other_lane,
        "the load needs other equipment": has != needs,
        "the pickup is too early": _before("depart_at", "its_pickup_at"),
        "the pickup is too late": _before("its_pickup_by", "depart_at"),
        "the delivery is too early": _before("arrive_at", "its_deliver_at"),
        "the delivery is too late": _before("its_deliver_by", "arrive_at"),
    }


def _road_faults() -> dict[str, pl.Expr]:
    # A shipper's own appointments show what is possible, even if it beats `miles_per_day`.
    least = pl.min_horizontal("road_time", _hours("its_pickup_at", "its_deliver_at"))
    too_fast = _hours("depart_at", "arrive_at") < least - _SLACK_HOURS
    return {"it is too fast for its miles": _MOVING & ~pl.col("logged") & too_fast}


def _hours_faults() -> dict[str, pl.Expr]:
    """Each leg alone for a rested driver, and all legs so far on the hours that were left."""
    drive, duty, cycle = (
        pl.col(f"{clock}_hours_left").fill_null(full).clip(0, full)
        for clock, full in (("drive", 11.0), ("duty", 14.0), ("cycle", 70.0))
    )
    alone = _least_time(pl.col("wheel_time"), pl.lit(11.0), pl.lit(70.0), breaks=True)
    so_far = _least_time(
        pl.col("wheel_time").cum_sum().over("truck_id"), pl.min_horizontal(drive, duty), cycle
    )
    too_fast = (_hours("depart_at", "arrive_at") < alone - _SLACK_HOURS) | (
        _hours("available_at", "arrive_at") < so_far - _SLACK_HOURS
    )
    return {"it breaks the hours of service": _MOVING & pl.col("logged") & too_fast}


def _least_time(driving: pl.Expr, shift: pl.Expr, cycle: pl.Expr, breaks: bool = False) -> pl.Expr:
    """The driving, with the rests, restarts and breaks that no schedule can avoid."""

    def stops(left: pl.Expr, renewed: float) -> pl.Expr:
        return ((driving - left - _SLACK_HOURS) / renewed).ceil().clip(0)

    rests = stops(pl.min_horizontal(shift, cycle), 11)
    pauses = (stops(pl.lit(8.0), 8) - rests).clip(0)
    return driving + 10 * rests + 24 * stops(cycle, 70) + 0.5 * breaks * pauses
