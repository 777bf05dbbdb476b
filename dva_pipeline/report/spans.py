"""What each driver does and when, with the slack before each appointment."""

import polars as pl

from dva_pipeline.domain.records import INSTANT, conform
from dva_pipeline.domain.tables import TIMELINE
from dva_pipeline.report.facts import Night

TIGHT_HOURS = 1.0  # with less slack than this, an appointment is at risk

DRIVING = pl.col("activity").is_in(["loaded", "empty"])


def driver_spans(night: Night) -> pl.DataFrame:
    """The timeline's rows, by truck and time, with four more columns.

    `slack` is the hours from the truck's arrival to the end of the window, and is negative for a
    late start. `start_zone` is the zone where the row begins. `placeholder` and `provisional`
    are those of its leg.
    """
    legs = night.dispatch.with_columns(pl.selectors.datetime().cast(INSTANT))
    spans = _from_legs(legs) if night.timeline is None else night.timeline
    spans = spans.sort("truck_id", "start_at", maintain_order=True).join_asof(
        legs.select(
            "truck_id", "depart_at", "arrive_at", "origin_timezone", "placeholder", "provisional"
        ).sort("truck_id", "depart_at", maintain_order=True),
        left_on="start_at",
        right_on="depart_at",
        by="truck_id",
        check_sortedness=False,
    )
    free = night.trucks.select("truck_id", "available_at").unique("truck_id")
    spans = spans.join(free, on="truck_id", how="left", maintain_order="left")

    def before(column: pl.Expr, among: pl.Expr) -> pl.Expr:
        return pl.when(among).then(column).forward_fill().shift().over("truck_id")

    zone, working = pl.col("timezone").fill_null(night.zone), pl.col("activity") != "rest"
    now = pl.lit(night.planned_at).cast(INSTANT)
    arrived = before(pl.col("end_at"), working).fill_null(pl.max_horizontal("available_at", now))
    late = pl.col("start_at") > pl.col("due_at")
    since = pl.when(late).then("start_at").otherwise(pl.min_horizontal(arrived, "start_at"))
    in_leg = pl.col("start_at") < pl.col("arrive_at")
    from_a_dock = (pl.col("activity").shift() == "dock").over("truck_id")
    return spans.select(
        pl.col(name for name in TIMELINE if name != "timezone"),
        timezone=zone,
        start_zone=pl.when(DRIVING & (pl.col("start_at") == pl.col("depart_at")))
        .then("origin_timezone")
        .when(DRIVING & from_a_dock)
        .then(zone.shift())
        .otherwise(zone),
        slack=pl.when(activity="dock").then((pl.col("due_at") - since).dt.total_seconds() / 3600),
        placeholder=(pl.col("placeholder") & in_leg).fill_null(False),
        provisional=(pl.col("provisional") & in_leg).fill_null(False),
    )


def _from_legs(legs: pl.DataFrame) -> pl.DataFrame:
    """A plan of the first format has no timeline, so each leg is one row, its rests included."""
    rows = legs.filter(pl.col("action") != "hold").select(
        "truck_id",
        "load_id",
        activity=pl.col("action").replace("load", "loaded"),
        start_at="depart_at",
        end_at="arrive_at",
        place="destination",
        timezone="destination_timezone",
    )
    return conform(rows, TIMELINE)
