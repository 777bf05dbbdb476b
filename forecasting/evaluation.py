"""Rolling-origin evaluation: forecast from past moments, and set it beside what happened."""

from collections.abc import Iterable
from datetime import UTC, datetime

import polars as pl

from forecasting.errors import ForecastError
from forecasting.forecast import forecast_lanes, period_edges
from forecasting.loads import INSTANT, LANE, clean_loads

_LEAST_FORECAST = 0.001  # keeps the deviance of a load that was thought impossible finite


def evaluate_forecasts(
    loads: pl.DataFrame,
    starts: Iterable[datetime],
    periods: int,
    *,
    period_hours: int = 24,
    method: str = "pooled",
    country: str | None = "US",
    by_origin: bool = False,
) -> pl.DataFrame:
    """Each start's forecast table, with `forecast_at` and the `actual_loads` of each row.

    A forecast sees the loads booked by its start. A load with no booked_at is seen only after its
    pickup. Periods that begin after the last pickup in `loads` have no outcome, and are left out.
    With `by_origin`, the rows are origins' totals, which count loads on unforeseen lanes too.
    """
    results = []
    keys = ["period", "origin"] if by_origin else ["period", *LANE]
    for start in starts:
        every = clean_loads(loads, start)
        moment = pl.lit(start.astimezone(UTC), INSTANT)
        seen = every.filter(pl.col("booked_at").is_not_null() | (pl.col("pickup_at") < moment))
        forecast = forecast_lanes(
            seen, start, periods, period_hours=period_hours, method=method, country=country
        )
        after = period_edges(start, periods, period_hours).search_sorted(
            every["pickup_at"], "right"
        )
        actual = (
            every.with_columns(period=after.cast(pl.Int64) - 1)
            .group_by(keys)
            .agg(actual_loads=pl.len().cast(pl.Float64))
        )
        results.append(
            (forecast.by_origin() if by_origin else forecast.table)
            .filter(pl.col("period_start") <= every["pickup_at"].max())
            .join(actual, keys, "left", maintain_order="left")
            .select(moment.alias("forecast_at"), pl.all())
            .with_columns(pl.col("actual_loads").fill_null(0.0))
        )
    if not results:
        raise ForecastError("starts is empty. Give at least one moment to forecast from.")
    return pl.concat(results)


def score_forecasts(results: pl.DataFrame, by: str | Iterable[str] = ()) -> pl.DataFrame:
    """Mean Poisson deviance, RMSE, bias and interval coverage, overall or for each group `by`.

    `results` has actual_loads, expected_loads, low and high, as `evaluate_forecasts` gives.
    """
    actual, expected = pl.col("actual_loads"), pl.col("expected_loads")
    floored = expected.clip(_LEAST_FORECAST)
    surprise = pl.when(actual > 0).then(actual * (actual / floored).log()).otherwise(0.0)
    scores = {
        "deviance": 2 * (surprise - actual + floored).mean(),
        "rmse": ((expected - actual) ** 2).mean().sqrt(),
        "bias": (expected - actual).mean(),
        "coverage": actual.is_between("low", "high").mean(),
    }
    groups = [by] if isinstance(by, str) else list(by)
    return (
        results.group_by(groups).agg(**scores).sort(groups) if groups else results.select(**scores)
    )
