"""Freight from the records: its miles and money, the demand that it shows, and the open loads."""

from datetime import timedelta

import polars as pl

from dva_pipeline.domain.errors import DateError, DvaError
from dva_pipeline.domain.records import History
from dva_pipeline.domain.settings import Settings
from dva_pipeline.geo.distance import great_circle_miles


def filled_miles(settings: Settings) -> pl.Expr:
    """A record's miles, or else the road miles between its ends."""
    ends = (pl.col(f"{end}_{axis}") for end in ("origin", "destination") for axis in ("lat", "lon"))
    road = great_circle_miles(*ends) * settings.travel.circuity
    return pl.when(pl.col("miles") > 0).then("miles").otherwise(road)


def filled_arrival(start: str, end: str, settings: Settings) -> pl.Expr:
    """A record's arrival, or else its start plus its miles at `miles_per_day`."""
    seconds = filled_miles(settings) / settings.travel.miles_per_day * 86_400
    return pl.coalesce(end, pl.col(start) + pl.duration(seconds=seconds.round().cast(pl.Int64)))


def filled_revenue(history: History, settings: Settings) -> pl.Expr:
    """A record's revenue, or else `costs.revenue_per_load`, or else the usual rate per mile."""
    if settings.costs.revenue_per_load is not None:
        return pl.col("revenue").fill_null(settings.costs.revenue_per_load)
    rates = pl.concat(
        frame.filter(pl.col("revenue") > 0)
        .tail(50_000)
        .select(rate=pl.col("revenue") / filled_miles(settings).clip(1))
        for frame in (history.loads, history.moves)
    )
    if rates.is_empty():
        raise DvaError(
            "No load or move has a revenue, so there is nothing to weigh against the costs.\n"
            "In dva.toml, map a revenue column under [sources] or set costs.revenue_per_load."
        )
    return pl.col("revenue").fill_null(filled_miles(settings) * rates["rate"].median())


def move_gain(history: History, settings: Settings) -> pl.Expr:
    """A move's revenue less its cost."""
    loaded, costs = pl.col("status") == "loaded", settings.costs
    rate = pl.when(loaded).then(costs.loaded_per_mile).otherwise(costs.empty_per_mile)
    revenue = pl.when(loaded).then(filled_revenue(history, settings)).otherwise(0.0)
    return revenue - pl.coalesce("cost", filled_miles(settings) * rate)


def demand_records(history: History, settings: Settings) -> pl.DataFrame:
    """One row for each load that was offered, between regions, as `forecast_lanes` takes them."""
    offers, carried = offers_and_carried(history)
    if offers.is_empty() and carried.is_empty():
        raise DateError(
            "There is no freight to plan: no load was booked, and no loaded move had departed, by "
            f"{history.known_at.astimezone(settings.zone):%Y-%m-%d %H:%M}.",
            "Ingest a file of loads or moves, or choose a later {flag}.",
        )
    miles = filled_miles(settings)
    loaded_cost = miles * settings.costs.loaded_per_mile

    def shaped(frame: pl.DataFrame, start: str, end: str, gain: pl.Expr) -> pl.DataFrame:
        return frame.select(
            origin="origin_region",
            destination="destination_region",
            pickup_at=start,
            booked_at="booked_at",
            contribution=gain,
            miles=miles,
            hours=(filled_arrival(start, end, settings) - pl.col(start)).dt.total_seconds() / 3600,
        )

    carried = carried.with_columns(booked_at=pl.lit(None, offers.schema["booked_at"]))
    return pl.concat(
        [
            shaped(carried, "depart_at", "arrive_at", move_gain(history, settings)),
            shaped(
                offers, "pickup_at", "deliver_at", filled_revenue(history, settings) - loaded_cost
            ),
        ]
    )


def offers_and_carried(history: History) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The loads that measure demand, and the loaded moves that stand in where loads are missing.

    Many carriers have years of moves but only the latest loads. A day is measured by its moves
    when they outnumber its loads two to one, and never by both.
    """
    offers = history.loads.filter(~pl.col("cancelled"))
    move_day, offer_day = pl.col("depart_at").dt.date(), pl.col("pickup_at").dt.date()
    loaded = pl.col("status") == "loaded"
    moves_by_day = history.moves.lazy().filter(loaded).group_by(day=move_day).len("moves")
    offers_by_day = offers.lazy().group_by(day=offer_day).len("offers")
    days = (
        moves_by_day.join(offers_by_day, on="day", how="left")
        .filter(pl.col("moves") > 2 * pl.col("offers").fill_null(0))
        .collect()["day"]
        .implode()
    )
    replaced = offer_day.is_in(days) & (pl.col("pickup_at") < history.known_at)
    return offers.filter(~replaced), history.moves.filter(loaded, move_day.is_in(days))


def open_loads(history: History, settings: Settings) -> pl.DataFrame:
    """Loads that no move has carried, that are not cancelled, and whose `pickup_by` is to come.

    Their `pickup_by`, `miles` and `revenue` are filled in.
    """
    window = timedelta(hours=settings.plan.pickup_window_hours)
    waiting = history.loads.with_columns(
        pl.coalesce("pickup_by", pl.col("pickup_at") + window)
    ).filter(~pl.col("cancelled"), pl.col("pickup_by") >= history.known_at)
    carried = history.moves.lazy().filter(pl.col("status") == "loaded").select("load_id")
    return (
        waiting.lazy()
        .join(carried, on="load_id", how="anti")
        .with_columns(miles=filled_miles(settings), revenue=filled_revenue(history, settings))
        .sort("load_id")
        .collect()
    )
