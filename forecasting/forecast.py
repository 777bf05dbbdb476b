"""Loads in, a forecast for every lane and period out."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from math import ceil, gcd

import numpy as np
import polars as pl

from forecasting.arrays import Floats, tally
from forecasting.booking import not_yet_known, unbooked_shares
from forecasting.economics import describe_lanes
from forecasting.errors import ForecastError, require_count
from forecasting.history import count_past
from forecasting.loads import INSTANT, LANE, KnownLoads, days_since, known_loads
from forecasting.methods import METHODS, fit_demand
from forecasting.periods import period_starts
from forecasting.spread import HIGH, LOW, dispersions, quantile

# A list of open loads reaches a little way into the past, and is no history.
_FEWEST_DAYS = 2


@dataclass(frozen=True)
class LaneForecast:
    """A forecast as frames, so that it can be stored as Parquet and put together again.

    `table` has a row for every period and lane, sorted in that order: period, period_start, origin,
    destination, expected_loads, booked_loads, unbooked_loads, low, high, expected_contribution and
    method. `lanes` has a row for each lane, in the same order: origin, destination, contribution,
    contribution_sd, miles, hours and dispersion. `usual_week` has period, origin, destination and
    expected_loads for a week from the start with no holiday in it, or no rows without a history.
    """

    table: pl.DataFrame
    lanes: pl.DataFrame
    usual_week: pl.DataFrame = field(default_factory=pl.DataFrame)

    def by_origin(self) -> pl.DataFrame:
        """Each origin's loads in each period: the sums of its lanes, with their own interval."""
        totals = (
            self.table.join(self.lanes.select(*LANE, "dispersion"), LANE, maintain_order="left")
            .group_by("period", "period_start", "origin", maintain_order=True)
            .agg(
                pl.col("expected_loads", "booked_loads", "unbooked_loads").sum(),
                pl.col("dispersion").first(),
            )
        )
        return _with_interval(totals.drop("dispersion"), totals["dispersion"].to_numpy())


@dataclass(frozen=True)
class _Unbooked:
    loads: Floats  # (lanes, periods)
    origin_dispersion: Floats
    lane_dispersion: Floats
    method: str
    usual_week: Floats  # booked loads too, shape (lanes, periods in a week)


def forecast_lanes(
    loads: pl.DataFrame,
    start: datetime,
    periods: int,
    *,
    period_hours: int = 24,
    method: str = "pooled",
    country: str | None = "US",
) -> LaneForecast:
    """Forecast every lane's loads in the `periods` from `start`, with what was known at `start`.

    `loads` has origin, destination and pickup_at, and may have booked_at, contribution, miles and
    hours. It includes loads already booked for later pickups. Weekdays, hours and the holidays of
    `country` are read in the time zone of `start`. `method` is "pooled" or "weekly-average".

    Raises ForecastError if no load was known, or an argument is wrong.
    """
    require_count(periods=periods, period_hours=period_hours)
    if method not in METHODS:
        raise ForecastError(f'There is no method "{method}". Choose from: {", ".join(METHODS)}.')
    known = known_loads(loads, start)
    edges = period_edges(start, periods, period_hours)
    booked = _count_booked(known, edges)
    unbooked = _expect_unbooked(known, booked, edges, int(period_hours), method, country)
    lanes = describe_lanes(known).with_columns(dispersion=unbooked.origin_dispersion)
    period, lane = np.divmod(np.arange(booked.size), lanes.height)
    table = pl.DataFrame({"period": period, "period_start": edges.gather(period)}).with_columns(
        *lanes.select(LANE)[lane],
        expected_loads=(booked + unbooked.loads).T.ravel(),
        booked_loads=booked.T.ravel(),
        unbooked_loads=unbooked.loads.T.ravel(),
    )
    table = _with_interval(table, unbooked.lane_dispersion[lane]).with_columns(
        expected_contribution=lanes["contribution"].gather(lane), method=pl.lit(unbooked.method)
    )
    period, lane = np.divmod(np.arange(unbooked.usual_week.size), lanes.height)
    usual_week = pl.DataFrame({"period": period}).with_columns(
        *lanes.select(LANE)[lane], expected_loads=unbooked.usual_week.T.ravel()
    )
    return LaneForecast(table, lanes, usual_week)


def period_edges(start: datetime, periods: int, period_hours: int) -> pl.Series:
    """When each period begins, and when the last one ends."""
    moments = period_starts(start, periods + 1, period_hours)
    return pl.Series([moment.astimezone(UTC) for moment in moments], dtype=INSTANT)


def _count_booked(known: KnownLoads, edges: pl.Series) -> Floats:
    period = edges.search_sorted(known.frame["pickup_at"], "right").to_numpy().astype(np.int64)
    return tally((known.lane, period), (len(known.lanes), len(edges) + 1))[:, 1:-1]


def _expect_unbooked(
    known: KnownLoads,
    booked: Floats,
    edges: pl.Series,
    period_hours: int,
    method: str,
    country: str | None,
) -> _Unbooked:
    lanes = known.lanes
    if not (known.pickup < -_FEWEST_DAYS).any():
        poisson = np.zeros(len(lanes))
        return _Unbooked(0 * booked, poisson, poisson, "booked-only", np.zeros((len(lanes), 0)))
    slot_hours = gcd(period_hours, 24)
    slots, width = 24 // slot_hours, period_hours // slot_hours
    begins = np.round(np.maximum(days_since(known.start, edges)[:-1], 0) * slots, 6)
    days = ceil((begins.max() + width) / slots)
    past = count_past(known, days, slots, country)
    demand = fit_demand(past, lanes, method)
    expected = demand.expected(len(past.live) + np.arange(days))
    # After the clocks change, a short period straddles two of the wall clock's slots.
    slot = np.arange(days * slots)[:, None]
    overlap = np.maximum(np.minimum(slot + 1, begins + width) - np.maximum(slot, begins), 0)
    shares = unbooked_shares(known, past, days)
    if shares is None:
        unbooked = not_yet_known(expected.reshape(len(lanes), -1) @ overlap, booked, lanes)
    else:
        unbooked = (expected * shares).reshape(len(lanes), -1) @ overlap
    week = np.arange(ceil(7 * slots / width) * width).reshape(-1, width) % (7 * slots)
    usual_week = demand.usual_week().reshape(len(lanes), -1)[:, week].sum(axis=2)
    return _Unbooked(unbooked, *dispersions(past, demand, lanes, width), demand.method, usual_week)


def _with_interval(table: pl.DataFrame, dispersion: Floats) -> pl.DataFrame:
    """Add `low` and `high`. Booked loads are certain, so only the rest vary."""
    booked, unbooked = table["booked_loads"].to_numpy(), table["unbooked_loads"].to_numpy()
    return table.with_columns(
        low=booked + quantile(LOW, unbooked, dispersion),
        high=booked + quantile(HIGH, unbooked, dispersion),
    )
