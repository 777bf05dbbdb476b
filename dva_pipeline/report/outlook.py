"""Charts of the forecast against history: for all lanes together, and for the busiest."""

from datetime import timedelta
from typing import NamedTuple

import altair as alt
import polars as pl

from dva_pipeline.report import theme
from dva_pipeline.report.facts import Night

_LANES = 6

_FORECASTS = """
SELECT period_start::TIMESTAMP AS time, origin, destination, expected_loads, booked_loads, low, high
FROM forecasts WHERE plan_date = $night ORDER BY time
"""
_PAST = """
SELECT time_bucket($period, pickup_at::TIMESTAMP, $start) AS time, origin, destination,
       count(*) AS actual
FROM demand
WHERE pickup_at::TIMESTAMP >= $first AND pickup_at::TIMESTAMP < $start
GROUP BY ALL
"""


class Outlook(NamedTuple):
    period: str
    total: theme.Spec
    lanes: list[tuple[str, str, theme.Spec]]


def outlook(night: Night) -> Outlook | None:
    ahead = night.query(_FORECASTS)
    if ahead.is_empty():
        return None
    hours = round(24 * night.periods["day"].n_unique() / night.periods.height)
    period, start = timedelta(hours=hours), ahead["time"][0]
    first = start - timedelta(days=28 if hours == 24 else max(3, hours))
    past = night.query(_PAST, period=period, start=start, first=first)
    # Periods before the first record are unknown, which is not the same as having no loads.
    calendar = pl.datetime_range(first, start, period, closed="left", eager=True).to_frame("time")
    calendar = calendar.filter(pl.col("time") >= pl.lit(past["time"].min(), pl.Datetime("us")))
    volumes = ahead.group_by("origin", "destination").agg(pl.col("expected_loads").sum())
    busiest = volumes.sort(
        "expected_loads", "origin", "destination", descending=[True, False, False]
    )
    lanes = []
    for lane in busiest.head(_LANES).select("origin", "destination").rows(named=True):
        rows = _series(calendar, past.filter(**lane), ahead.filter(**lane))
        lanes.append((lane["origin"], lane["destination"], _chart(rows, hours, height=120)))
    # The lanes' percentiles do not add up to the total's, so the total has no band.
    total = _chart(_series(calendar, past, ahead).drop("low", "high"), hours, height=200)
    return Outlook("day" if hours == 24 else f"{hours}-hour period", total, lanes)


def _series(calendar: pl.DataFrame, past: pl.DataFrame, ahead: pl.DataFrame) -> pl.DataFrame:
    counts = past.group_by("time").agg(pl.col("actual").sum())
    before = calendar.join(counts, on="time", how="left").with_columns(
        pl.col("actual").fill_null(0)
    )
    after = ahead.group_by("time").agg(
        pl.col("expected_loads", "booked_loads", "low", "high").sum()
    )
    # Local times are drawn as if they were UTC, so that the reader's own zone cannot move them.
    both = pl.concat([before, after], how="diagonal").sort("time")
    return both.with_columns(pl.col("time").dt.epoch("ms"))


def _chart(rows: pl.DataFrame, hours: int, height: int) -> theme.Spec:
    daily = hours == 24
    if daily:
        rows = rows.with_columns(pl.col("time") // 86_400_000 * 86_400_000)
    ticks = {"interval": "week" if daily else "day", "step": 1 if daily or hours < 6 else 2}
    base = alt.Chart(theme.values(rows), height=height).encode(
        alt.X("time:T", scale=alt.Scale(type="utc")).axis(
            format="%-d %b", tickCount=ticks, grid=False, ticks=True, tickColor=theme.RULE
        )
    )

    def loads(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q").axis(tickCount=height // 45 + 1, tickMinStep=1, format=",d")

    fields = {"actual": "Loads", "expected_loads": "Forecast", "booked_loads": "Booked"}
    band = []
    if "low" in rows.columns:
        fields |= {"low": "Low", "high": "High"}
        band = [base.mark_area(color=theme.TEAL, opacity=0.17).encode(loads("low"), y2="high:Q")]
    when = alt.Tooltip("when:N", title="When")
    hover = base.transform_calculate(
        when=f"utcFormat(datum.time, '%a %-d %b{'' if daily else ' %H:%M'}')",
        **{f"{name}_text": f"isValid(datum.{name}) ? datum.{name} : '–'" for name in fields},
    ).encode(tooltip=[when, *(alt.Tooltip(f"{k}_text:N", title=v) for k, v in fields.items())])
    layers = alt.layer(
        *band,
        base.transform_filter("datum.booked_loads > 0")
        .mark_bar(color=theme.AMBER, opacity=0.75, size=alt.ExprRef(f"width / {rows.height} / 2"))
        .encode(loads("booked_loads")),
        base.mark_line(color="#7b8a93", strokeWidth=1.5, strokeJoin="round").encode(
            loads("actual")
        ),
        base.mark_line(color=theme.TEAL, strokeWidth=2.2, strokeJoin="round").encode(
            loads("expected_loads")
        ),
        hover.mark_rule(strokeWidth=alt.ExprRef(f"width / {rows.height}"), opacity=0.001),
    )
    return theme.finished(layers)
