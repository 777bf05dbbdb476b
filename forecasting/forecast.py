"""Loads in, a forecast for every lane and period out."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import polars as pl

from forecasting.errors import ForecastError
from forecasting.periods import period_starts

LANE = ["origin", "destination"]
INSTANT = pl.Datetime("us", "UTC")


@dataclass(frozen=True)
class LaneForecast:
    table: pl.DataFrame
    lanes: pl.DataFrame


def forecast_lanes(
    loads: pl.DataFrame,
    start: datetime,
    periods: int,
    *,
    period_hours: float = 24,
    method: str = "pooled",
    country: str | None = "US",
) -> LaneForecast:
    """Forecast each lane's loads in the periods from `start`, as known at `start`."""
    now = start.astimezone(UTC)
    types = {"booked_at": INSTANT} | dict.fromkeys(("contribution", "miles", "hours"), pl.Float64())
    loads = loads.with_columns(
        pl.col("pickup_at").cast(INSTANT),
        *(
            (pl.col(n) if n in loads.columns else pl.lit(None)).cast(t).alias(n)
            for n, t in types.items()
        ),
    ).filter((pl.col("booked_at") <= now).fill_null(True))
    if loads.is_empty():
        raise ForecastError(f"No load was known at {start}, so there is nothing to forecast from.")
    past = loads.filter(pl.col("pickup_at").is_between(now - timedelta(days=182), now, "left"))
    days = past.select((now - pl.col("pickup_at").min()).dt.total_days() + 1).item() or 1
    edges = pl.Series(
        [edge.astimezone(UTC) for edge in period_starts(start, periods + 1, period_hours)]
    )
    back = (pl.col("pickup_at") - now).dt.total_seconds() % int(period_hours * 3600)
    leads = past.select((pl.col("pickup_at") - pl.col("booked_at")).dt.total_seconds() - back)
    leads_known = leads.to_series().drop_nulls()
    late = [(leads_known < p * period_hours * 3600).mean() for p in range(periods)]
    horizon = pl.DataFrame(
        {
            "period": range(periods),
            "period_start": edges[:-1],
            "late": pl.Series(late, dtype=pl.Float64),
        }
    )
    booked = (
        loads.with_columns(
            period=edges.search_sorted(loads["pickup_at"], "right").cast(pl.Int64) - 1
        )
        .group_by("period", *LANE)
        .agg(booked_loads=pl.len().cast(pl.Float64))
    )
    lanes = (
        loads.group_by(LANE)
        .agg(
            pl.col("contribution").mean().fill_null(0.0),
            pl.col("contribution").std().fill_null(0.0).alias("contribution_sd"),
            pl.col("miles", "hours").mean(),
            dispersion=pl.lit(0.0),
        )
        .sort(LANE)
    )
    rate = pl.col("len").fill_null(0) / days * period_hours / 24
    expected = pl.col("booked_loads") + pl.col("unbooked_loads")
    spread = 1.28 * pl.col("unbooked_loads").sqrt()
    table = (
        horizon.join(lanes.join(past.group_by(LANE).len(), LANE, "left"), how="cross")
        .join(booked, ["period", *LANE], "left")
        .with_columns(pl.col("booked_loads").fill_null(0.0))
        .with_columns(
            unbooked_loads=(rate * pl.col("late")).fill_null(
                (rate - pl.col("booked_loads")).clip(0)
            )
        )
        .select(
            "period",
            "period_start",
            *LANE,
            expected.alias("expected_loads"),
            "booked_loads",
            "unbooked_loads",
            low=(expected - spread).round().clip(pl.col("booked_loads")),
            high=(expected + spread).round(),
            expected_contribution="contribution",
            method=pl.lit("weekly-average"),
        )
        .sort("period", *LANE)
    )
    return LaneForecast(table, lanes)
