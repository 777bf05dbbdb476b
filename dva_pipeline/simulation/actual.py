"""What the carrier really did, priced as the policies are."""

from datetime import timedelta

import polars as pl

from dva_pipeline.domain.records import MOVES, conform
from dva_pipeline.planning.core.demand import filled_arrival, filled_miles, filled_revenue
from dva_pipeline.simulation.scenario import Scenario


def actual_moves(scenario: Scenario) -> pl.DataFrame:
    """The recorded moves of the range, and the empty runs that must have come between them.

    A move's own `cost` is set aside, since the policies have only the rates per mile.
    """
    settings, start = scenario.settings, scenario.clock.start
    since = start - timedelta(days=settings.plan.retire_after_days)
    recorded = scenario.records.moves.filter(
        pl.col("depart_at").is_between(since, scenario.moment(scenario.end), closed="left")
    ).with_columns(arrive_at=filled_arrival("depart_at", "arrive_at", settings))
    moves = pl.concat([recorded.filter(pl.col("depart_at") >= start), _gaps(recorded, scenario)])

    rates = scenario.trucks.select("truck_id", "loaded_per_mile", "empty_per_mile")
    loaded, miles = pl.col("status") == "loaded", filled_miles(settings)
    rate = (
        pl.when(loaded)
        .then(pl.col("loaded_per_mile").fill_null(settings.costs.loaded_per_mile))
        .otherwise(pl.col("empty_per_mile").fill_null(settings.costs.empty_per_mile))
    )
    priced = (
        moves.join(rates, on="truck_id", how="left", maintain_order="left")
        .join(
            scenario.offers.select("load_id", price="revenue"),
            on="load_id",
            how="left",
            maintain_order="left",
        )
        .with_columns(pl.col("revenue").fill_null(pl.col("price") / loaded.sum().over("load_id")))
        .with_columns(
            miles=miles,
            revenue=pl.when(loaded).then(filled_revenue(scenario.records, settings)).otherwise(0.0),
            cost=miles * rate,
        )
    )
    return conform(priced.sort("depart_at", maintain_order=True), MOVES)


def _gaps(moves: pl.DataFrame, scenario: Scenario) -> pl.DataFrame:
    """An empty run, just in time, wherever a truck's move starts away from where its last ended."""
    start, settings = scenario.clock.start, scenario.settings
    parts = ("", "_region", "_lat", "_lon")
    gaps = moves.filter(pl.col("truck_id").is_not_null()).select(
        "truck_id",
        *(
            pl.col(f"destination{part}").shift().over("truck_id").alias(f"origin{part}")
            for part in parts
        ),
        *(pl.col(f"origin{part}").alias(f"destination{part}") for part in parts),
        status=pl.lit("empty"),
        arrive_at="depart_at",
        miles=0.0,
    )
    driving = filled_arrival("arrive_at", "depart_at", settings) - pl.col("arrive_at")
    return (
        conform(gaps, MOVES)
        .filter(pl.col("origin") != pl.col("destination"), pl.col("arrive_at") >= start)
        .with_columns(depart_at=(pl.col("arrive_at") - driving).clip(start))
    )
