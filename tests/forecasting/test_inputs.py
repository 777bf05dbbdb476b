import subprocess
import sys
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from forecasting import ForecastError, forecast_lanes
from forecasting.periods import period_starts
from tests.forecasting.freight import START, booked, grid, loads_from, poisson

CHICAGO = ZoneInfo("America/Chicago")
LOADS = loads_from(poisson(np.full((30, 8), 1.0)), ahead=2)


def test_daily_periods_follow_the_wall_clock_and_short_ones_real_time():
    start = datetime(2026, 3, 7, 6, tzinfo=CHICAGO)
    assert [moment.astimezone(UTC).hour for moment in period_starts(start, 3, 24)] == [12, 11, 11]
    assert [moment.hour for moment in period_starts(start, 3, 12)] == [6, 18, 7]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"loads": LOADS.clear()}, "No load was known"),
        ({"loads": LOADS.drop("origin")}, "no origin column"),
        ({"loads": LOADS.cast({"pickup_at": pl.String})}, "pickup_at holds String"),
        ({"loads": LOADS.with_columns(miles=pl.lit("far"))}, "miles holds String"),
        ({"start": START.replace(tzinfo=None)}, "no time zone"),
        ({"periods": 0}, "periods is 0"),
        ({"period_hours": 0.5}, "period_hours is 0.5"),
        ({"method": "magic"}, "pooled, weekly-average"),
        ({"country": "Atlantis"}, "Atlantis"),
    ],
)
def test_a_wrong_call_names_its_cause(change, message):
    with pytest.raises(ForecastError, match=message):
        forecast_lanes(**{"loads": LOADS, "start": START, "periods": 3} | change)


def test_with_only_future_loads_the_bookings_are_the_forecast():
    forecast = forecast_lanes(loads_from([3, 1], ahead=2), START, 3)
    assert grid(forecast).ravel().tolist() == [3, 1, 0]
    assert forecast.table["method"].unique().to_list() == ["booked-only"]


def test_the_order_of_the_rows_does_not_matter():
    loads = LOADS.with_columns(contribution=np.random.default_rng(0).normal(500, 99, LOADS.height))
    shuffled = loads.sample(fraction=1, shuffle=True, seed=0)
    first, second = (forecast_lanes(rows, START, 7) for rows in (loads, shuffled))
    assert_frame_equal(first.table, second.table, check_exact=True)
    assert_frame_equal(first.lanes, second.lanes, check_exact=True)


@pytest.mark.parametrize("zone", [CHICAGO, timezone(timedelta(hours=-5))])
def test_times_without_a_zone_are_on_the_clock_of_the_start(zone):
    local = pl.col("pickup_at").dt.convert_time_zone("America/Chicago").dt.replace_time_zone(None)
    start = START.astimezone(zone)
    assert_frame_equal(
        forecast_lanes(LOADS.with_columns(local), start, 12, period_hours=4).table,
        forecast_lanes(LOADS, start, 12, period_hours=4).table,
    )


def odd_carrier(seed):
    """A few lanes, some of them round trips, with ragged history and gaps in every column."""
    rng = np.random.default_rng(seed)
    days, lanes = rng.choice([1, 2, 6, 9, 20, 100, 500]), rng.choice([1, 2, 9])
    counts = rng.poisson(rng.gamma(0.5, rng.choice([0.05, 1, 30]), (days, lanes)))
    counts[0, 0] += 1
    names = [(f"R{n // 3}", f"R{n % 3}") for n in range(lanes)]
    loads = loads_from(counts, ahead=int(rng.choice([-400, -3, 0, 0, 0])), lanes=names)
    return booked(loads, rng.exponential(30, loads.height)).with_columns(
        pl.Series(name, np.where(rng.random(loads.height) < rng.random(), np.nan, values))
        for name, values in {
            "contribution": rng.normal(100, rng.choice([0, 500]), loads.height),
            "miles": rng.choice([0, 100, 900], loads.height),
            "hours": rng.exponential(9, loads.height),
        }.items()
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(40))
def test_odd_histories_give_finite_ordered_forecasts(seed):
    loads = odd_carrier(seed)
    forecast = forecast_lanes(loads, START, 9, period_hours=(24, 8)[seed % 2])
    table = forecast.table
    assert np.isfinite(table.select(pl.selectors.numeric()).to_numpy()).all()
    assert np.isfinite(forecast.lanes.select(pl.selectors.numeric()).fill_null(0).to_numpy()).all()
    assert (table["unbooked_loads"] >= 0).all()
    assert table["low"].is_between(table["booked_loads"], table["high"]).all()
    has_history = loads["pickup_at"].min() < START - timedelta(days=2)
    assert table["method"][0] == ("pooled" if has_history else "booked-only")


def test_importing_the_library_loads_nothing_that_only_fitting_needs():
    heavy = "{'statsmodels', 'scipy', 'holidays', 'pandas'}"
    code = f"import sys, forecasting; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
