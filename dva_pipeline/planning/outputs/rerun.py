"""The tables of a redispatch, from those of the plan that it replaces."""

import polars as pl

from dva_pipeline.domain.records import INSTANT, History, conform
from dva_pipeline.domain.tables import PLAN_TABLES, Tables
from dva_pipeline.planning.core.fleet import current_fleet
from dva_pipeline.planning.dispatch.home import home_warnings
from dva_pipeline.planning.outputs.desk import Desk
from dva_pipeline.planning.outputs.news import news_in
from dva_pipeline.planning.outputs.state import STATE, reported_trucks, state_frame


def rerun_tables(previous: Tables, desk: Desk, history: History, threshold: float) -> Tables:
    """The desk stands at the history's time. The night's forecasts, flows and values carry over."""
    fleet = current_fleet(history, desk.records.settings)
    news, warnings = news_in(history, fleet, desk, reported_trucks(previous[STATE]))
    before = desk.board.objective
    desk.change_threshold(threshold)
    changes = desk.apply(news)
    gain = desk.board.objective - before
    desk = desk.at(history.known_at)

    dispatch, schema = desk.dispatch(), PLAN_TABLES["load_decisions"].schema
    on_the_road = previous["load_decisions"].join(desk.standing, on="load_id", how="semi")
    on_the_road = on_the_road.with_columns(reason=pl.lit("it is on the road"))
    decisions = pl.concat([on_the_road, conform(desk.load_decisions(), schema)]).sort("load_id")
    texts = pl.List(pl.String)
    run = previous["runs"].with_columns(
        planned_at=pl.lit(history.known_at).cast(INSTANT),
        objective=(pl.col("objective") + gain).round(2),
        expected_profit=pl.lit(dispatch["contribution"].sum()).round(2),
        gap=None,
        bound=None,
        history_version=pl.lit(history.version),
        input_files=pl.lit(list(history.files), texts),
        warnings=pl.lit([*history.warnings, *warnings, *home_warnings(desk.planned)], texts),
    )
    return previous | {
        "runs": run,
        "dispatch": dispatch,
        "load_decisions": decisions,
        "changes": changes,
        STATE: state_frame(desk, fleet),
    }
