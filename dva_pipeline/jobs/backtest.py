"""A backtest of a workspace: all at once for the command, or model by model for Airflow."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, timedelta
from uuid import uuid4

import polars as pl

from dva_pipeline.domain.errors import DateError
from dva_pipeline.domain.progress import Progress, silent
from dva_pipeline.jobs.freshness import LOOKBACK
from dva_pipeline.simulation.comparison import Comparison, compare_replays
from dva_pipeline.simulation.replay import replay_models
from dva_pipeline.simulation.scenario import Scenario
from dva_pipeline.storage.backtests import publish_backtest, write_frame
from dva_pipeline.storage.history import read_history
from dva_pipeline.storage.workspace import Workspace

_STAGING = "backtests/staging"


def run_backtest(
    workspace: Workspace,
    first: date,
    last: date,
    models: Sequence[str],
    replan_hours: int | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Replay the dates under each model, and publish the comparison. Plans are left alone."""
    for model in models:
        workspace.settings.with_model(model)  # a wrong name fails before any slow work
    scenario = _read_scenario(workspace, first, last, replan_hours, progress)
    replays = replay_models(scenario, models, progress)
    return _published(workspace, compare_replays(scenario, replays, progress))


def replay_model(
    workspace: Workspace, first: date, last: date, model: str, progress: Progress = silent
) -> str:
    """Stage one model's moves in the store, and give their name for `publish_comparison`."""
    scenario = _read_scenario(workspace, first, last, None, progress)
    name = f"{_STAGING}/{uuid4().hex}.{model}.parquet"
    write_frame(workspace.store, name, replay_models(scenario, [model], progress)[model])
    return name


def publish_comparison(
    workspace: Workspace,
    first: date,
    last: date,
    replays: Sequence[str],
    progress: Progress = silent,
) -> Comparison:
    """Compare the staged replays, publish the result, and remove them."""
    moves: dict[str, pl.DataFrame] = {
        name.split(".")[-2]: workspace.store.read_parquet(name) for name in replays
    }
    scenario = _read_scenario(workspace, first, last, None, progress)
    comparison = _published(workspace, compare_replays(scenario, moves, progress))
    for name in replays:
        workspace.store.delete(name)
    return comparison


def _read_scenario(
    workspace: Workspace, first: date, last: date, replan_hours: int | None, progress: Progress
) -> Scenario:
    progress(f"Reading the history to {last}")
    settings = workspace.settings
    start, end = settings.plan_time(first), settings.plan_time(last + timedelta(days=1))
    try:
        records = read_history(workspace, end, since=start - LOOKBACK)
        if (records.trucks["as_of"] > start.astimezone(UTC)).any():
            earlier = read_history(workspace, start, since=start - LOOKBACK)
            regions = pl.concat([records.regions, earlier.regions]).unique("region").sort("region")
            records = replace(records, trucks=earlier.trucks, regions=regions)
        return Scenario.of(records, settings, first, last, replan_hours)
    except DateError as error:
        raise error.for_flag("--from") from None


def _published(workspace: Workspace, comparison: Comparison) -> Comparison:
    return replace(comparison, location=publish_backtest(workspace.store, comparison.tables))
