"""The newest backtest's comparison of models."""

from typing import NamedTuple

import altair as alt
import polars as pl

from dva_pipeline.report import theme
from dva_pipeline.report.wording import decimals_for, number, short_date

_NAMES = {
    "greedy": "greedy rule",
    "dispatcher": "dispatcher rule",
    "matching": "matching rule",
    "actual": "actual moves",
    "bound": "hindsight bound",
}


class Comparison(NamedTuple):
    dates: str
    chart: theme.Spec | None
    rows: list[tuple[str, str, str, str, str]]
    notes: list[str]


def comparison(backtest: pl.DataFrame) -> Comparison:
    first, last = backtest["first_date"][0], backtest["last_date"][0]
    policies = backtest.with_columns(
        pl.col("policy").replace(_NAMES),
        empty=100 * pl.col("empty_miles") / (pl.col("loaded_miles") + pl.col("empty_miles")),
    ).fill_nan(None)
    decimals = decimals_for(max(policies["profit"].drop_nulls().abs(), default=0))
    rows = [
        (
            row["policy"],
            _shown(row["profit"], decimals),
            _shown(row["percent_of_bound"], 1, "%"),
            _shown(row["empty"], 1, "%"),
            _shown(row["loads_carried"], 0),
        )
        for row in policies.rows(named=True)
    ]
    gains = policies.filter(pl.col("gain").is_not_null(), pl.col("kind") != "bound")
    return Comparison(
        dates=f"{short_date(first)} to {short_date(last)} {last.year}",
        chart=_chart(gains) if gains.height else None,
        rows=rows,
        notes=backtest["notes"].explode().drop_nulls().unique(maintain_order=True).to_list(),
    )


def _shown(value: float | None, decimals: int, unit: str = "") -> str:
    return "" if value is None else number(value, decimals) + unit


def _chart(gains: pl.DataFrame) -> theme.Spec:
    rows = gains.select("policy", "kind", "gain", "gain_low", "gain_high")
    base = alt.Chart(theme.values(rows), height=36 * rows.height).encode(
        alt.Y("policy:N", sort=None).axis(labelFontSize=12, labelColor=theme.INK),
        tooltip=[
            alt.Tooltip("policy:N", title="Policy"),
            alt.Tooltip("gain:Q", title="Gain", format="+,.0f"),
            alt.Tooltip("gain_low:Q", title="Low", format="+,.0f"),
            alt.Tooltip("gain_high:Q", title="High", format="+,.0f"),
        ],
    )
    colour = alt.ExprRef(f"datum.kind == 'model' ? '{theme.TEAL}' : '#a9b5bc'")
    bars = base.mark_bar(color=colour, size=18, cornerRadius=2, opacity=0.85).encode(
        alt.X("gain:Q").axis(format=",.0f", tickCount=4, labelOverlap=True, labelSeparation=10)
    )
    whiskers = base.mark_rule(color=theme.INK, strokeWidth=1.5).encode(
        x="gain_low:Q", x2="gain_high:Q"
    )
    return theme.finished(bars + whiskers)
