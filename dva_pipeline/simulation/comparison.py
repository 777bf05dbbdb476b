"""The books of every policy, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from dva_pipeline.domain.backtest_tables import BACKTEST_TABLES
from dva_pipeline.domain.progress import Progress, silent
from dva_pipeline.domain.records import History, conform
from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.tables import Tables
from dva_pipeline.simulation.actual import actual_moves
from dva_pipeline.simulation.bound import hindsight_bound
from dva_pipeline.simulation.intervals import total_with_interval
from dva_pipeline.simulation.notes import notes
from dva_pipeline.simulation.replay import replay_models, replay_rule
from dva_pipeline.simulation.rules import RULES
from dva_pipeline.simulation.scenario import Scenario


@dataclass(frozen=True)
class Comparison:
    tables: Tables  # BACKTEST_TABLES, without the columns that publishing fills in
    location: str | None = None  # where they were published

    @property
    def summary(self) -> pl.DataFrame:
        """One row for each policy, with the highest profit first."""
        return self.tables["backtests"].drop("backtest_id", "finished_at")


def compare(
    records: History, settings: Settings, first: date, last: date, models: Sequence[str]
) -> Comparison:
    """A whole backtest in memory."""
    scenario = Scenario.of(records, settings, first, last)
    return compare_replays(scenario, replay_models(scenario, models))


def compare_replays(
    scenario: Scenario, replays: Mapping[str, pl.DataFrame], progress: Progress = silent
) -> Comparison:
    """The models' moves beside the rules', the carrier's own, and the bound."""
    progress("Replaying the rules of thumb")
    moves = {**replays, **{rule: replay_rule(scenario, rule) for rule in RULES}}
    kinds = dict.fromkeys(replays, "model") | dict.fromkeys(RULES, "rule")
    if len(actual := actual_moves(scenario)):
        moves["actual"] = actual
    progress("Finding the hindsight bound")
    bound = hindsight_bound(scenario)

    moves = {policy: _with_shares(scenario, made) for policy, made in moves.items()}
    days = {policy: _daily_books(scenario, made) for policy, made in moves.items()}
    profits = {policy: books["profit"].to_numpy() for policy, books in days.items()}
    best = max(kinds, key=lambda policy: profits[policy].sum())
    rows: list[dict[str, Any]] = [{"policy": "bound", "kind": "bound", "profit": bound}]
    for policy, books in days.items():
        row = _totals(scenario, books, moves[policy])
        row.update(policy=policy, kind=kinds.get(policy, "actual"))
        for name, ahead, behind in (("gain", policy, "dispatcher"), ("shortfall", best, policy)):
            if ahead != behind:
                figures = total_with_interval(profits[ahead] - profits[behind])
                row |= zip((name, f"{name}_low", f"{name}_high"), figures, strict=True)
        rows.append(row)

    summary = pl.DataFrame(rows).with_columns(
        first_date=scenario.first,
        last_date=scenario.last,
        percent_of_bound=100 * pl.col("profit") / bound if bound > 0 else None,
        notes=pl.lit(notes(scenario, actual), pl.List(pl.String)),
    )
    tables = {
        "backtests": summary.sort("profit", descending=True, maintain_order=True),
        "backtest_days": _stacked(days),
        "backtest_moves": _stacked(moves),
    }
    return Comparison(
        {name: conform(tables[name], BACKTEST_TABLES[name].schema) for name in tables}
    )


def _with_shares(scenario: Scenario, moves: pl.DataFrame) -> pl.DataFrame:
    times = moves.select(map(scenario.clock.hours, ("depart_at", "arrive_at")))
    depart_at, arrive_at = (column.to_numpy() for column in times)
    busy = (arrive_at.clip(max=scenario.end) - depart_at).clip(0)
    return moves.with_columns(share=scenario.share(depart_at, arrive_at), busy_hours=busy)


def _daily_books(scenario: Scenario, moves: pl.DataFrame) -> pl.DataFrame:
    dates = pl.date_range(scenario.first, scenario.last, eager=True).alias("day")
    starts = pl.Series([scenario.settings.plan_time(day) for day in dates]).dt.convert_time_zone(
        "UTC"
    )
    day = dates.gather(starts.search_sorted(moves["depart_at"], side="right") - 1)
    loaded, share = pl.col("status") == "loaded", pl.col("share")
    first_leg = pl.col("load_id").is_null() | pl.struct("load_id", "status").is_first_distinct()
    books = (
        moves.with_columns(day, picked_up=loaded & first_leg)
        .group_by("day")
        .agg(
            profit=((pl.col("revenue") - pl.col("cost")) * share).sum().round(2),
            revenue=(pl.col("revenue") * share).sum().round(2),
            loaded_miles=pl.col("miles").filter(loaded).sum().round(2),
            empty_miles=pl.col("miles").filter(~loaded).sum().round(2),
            loads_carried=pl.col("picked_up").sum(),
        )
    )
    return dates.to_frame().join(books, on="day", how="left", maintain_order="left").fill_null(0)


def _totals(scenario: Scenario, books: pl.DataFrame, moves: pl.DataFrame) -> dict[str, Any]:
    totals = books.drop("day").sum().with_columns(pl.col(pl.Float64).round(2)).row(0, named=True)
    fleet = scenario.problem.fleet
    trucks = max(len(fleet), moves["truck_id"].drop_nulls().n_unique())
    busy = moves["busy_hours"].sum() + fleet.free_at.clip(max=scenario.end).sum()
    return totals | {
        "loads_refused": max(0, scenario.loads_offered - totals["loads_carried"]),
        "idle_share": float(np.clip(1 - busy / (trucks * scenario.end), 0, 1)),
    }


def _stacked(frames: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(frame.with_columns(policy=pl.lit(name)) for name, frame in frames.items())
