from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from forecasting import forecast_lanes
from tests.forecasting.freight import START, WORKWEEK, grid, loads_from, poisson, totals


def steady(days=182, lanes=8, rate=10.0):
    return np.full((days, lanes), rate)


def test_a_constant_series_stays_constant():
    forecast = forecast_lanes(loads_from(np.tile([2, 10], (70, 1))), START, 14)
    assert_allclose(grid(forecast), np.tile([2, 10], (14, 1)), rtol=0.02)
    assert forecast.table["method"].unique().to_list() == ["pooled"]


def test_thin_lanes_are_far_nearer_the_truth_than_their_own_averages():
    rng = np.random.default_rng(0)
    rates = np.outer(np.tile(WORKWEEK, 12), np.outer(rng.gamma(3, 0.05, 40), [1, 2, 0.5, 1]))
    lanes = [(f"O{n // 4:02}", f"D{n % 4}") for n in range(160)]
    counts = poisson(rates)
    seen = counts.any(axis=0)
    loads = loads_from(counts, lanes=lanes)
    pooled, average = (
        np.mean((grid(forecast_lanes(loads, START, 7, method=method)) - rates[:7, seen]) ** 2)
        for method in ("pooled", "weekly-average")
    )
    assert pooled < average / 5


def test_one_busy_lane_among_hundreds_keeps_its_own_weekdays():
    rates = np.outer(np.tile(WORKWEEK, 26), np.ones(400))
    rates[:, 0] = np.tile([12, 0, 0, 12, 0, 0, 0], 26)
    week = grid(forecast_lanes(loads_from(poisson(rates)), START, 7))
    assert_allclose(week[:, 0], rates[:7, 0], rtol=0.2, atol=0.2)
    assert_allclose(week[:, 1:].mean(axis=1), WORKWEEK, rtol=0.1)


def test_growth_carries_on():
    rates = np.outer(np.linspace(5, 20, 196), np.ones(8))
    forecast = totals(forecast_lanes(loads_from(poisson(rates[:182])), START, 14))
    assert forecast.sum() == pytest.approx(rates[182:].sum(), rel=0.05)
    assert forecast[7:].sum() > forecast[:7].sum()


def test_a_lost_customer_is_dropped_within_two_weeks_and_the_rest_are_unmoved():
    rates = steady(rate=5.0, lanes=12)
    rates[-14:, :4] = 0
    week = grid(forecast_lanes(loads_from(poisson(rates)), START, 7))
    assert week[:, :4].mean() < 0.3
    assert week[:, 4:].mean() == pytest.approx(5, rel=0.12)


def test_losing_half_the_freight_last_week_is_not_an_outage():
    rates = steady()
    rates[-7:, :4] = 0
    week = grid(forecast_lanes(loads_from(poisson(rates)), START, 7))
    assert week[:, :4].mean() < 1
    assert week[:, 4:].mean() == pytest.approx(10, rel=0.2)


def test_a_last_day_that_has_only_half_arrived_is_not_a_slump():
    rates = steady(rate=50.0)
    rates[-1] /= 2
    forecast = forecast_lanes(loads_from(poisson(rates)), START, 7)
    assert totals(forecast).mean() == pytest.approx(400, rel=0.02)


def test_a_new_lane_is_at_full_strength_within_two_weeks():
    rates = steady(rate=5.0)
    rates[:-14, 0] = 0
    assert grid(forecast_lanes(loads_from(poisson(rates)), START, 7))[:, 0].mean() == pytest.approx(
        5, rel=0.25
    )


def test_two_weeks_of_history_give_level_and_weekdays():
    rates = np.outer(np.tile(WORKWEEK, 2), np.full(8, 20))
    forecast = forecast_lanes(loads_from(poisson(rates)), START, 7)
    assert_allclose(totals(forecast), 160 * WORKWEEK, rtol=0.25)


@pytest.mark.parametrize("down", [slice(-12, -5), slice(-3, -2), slice(-9, None), slice(20, 120)])
@pytest.mark.parametrize("method", ["pooled", "weekly-average"])
def test_days_when_the_feed_was_down_are_not_days_without_demand(down, method):
    counts = poisson(steady())
    counts[down] = 0
    forecast = forecast_lanes(loads_from(counts), START, 7, method=method)
    assert totals(forecast).mean() == pytest.approx(80, rel=0.04)


def test_a_feed_that_stopped_a_year_ago_keeps_its_last_level():
    counts = np.vstack([poisson(steady(days=70)), np.zeros((364, 8))])
    assert totals(forecast_lanes(loads_from(counts), START, 7)).mean() == pytest.approx(
        80, rel=0.05
    )


def test_the_early_bookings_left_by_a_stopped_feed_are_not_a_slump():
    rates = steady()
    rates[-6:] *= np.array([0.5, 0.3, 0.15, 0.05, 0, 0])[:, None]
    forecast = forecast_lanes(loads_from(poisson(rates)), START, 7)
    assert totals(forecast).mean() == pytest.approx(80, rel=0.04)


def test_a_small_carriers_quiet_days_are_not_outages():
    counts = poisson(steady(days=364, lanes=1, rate=0.3))
    forecast = forecast_lanes(loads_from(counts), START, 7, method="weekly-average")
    assert totals(forecast).mean() == pytest.approx(counts[-182:].mean())


def test_a_mistyped_year_does_not_dilute_the_level():
    loads = loads_from(poisson(steady(days=56)))
    stray = loads.head(2).with_columns(
        pickup_at=pl.Series([datetime(year, 1, 5, tzinfo=UTC) for year in (1970, 2025)])
    )
    forecast = forecast_lanes(pl.concat([stray, loads]), START, 7)
    assert totals(forecast).mean() == pytest.approx(80, rel=0.05)


def _christmas_week(holiday_rate, country="US"):
    start = datetime(2026, 12, 21, 6, tzinfo=UTC)
    rates = steady()
    for holiday in (date(2026, 7, 3), date(2026, 7, 4), date(2026, 9, 7), date(2026, 11, 26)):
        rates[(holiday - start.date()).days] = holiday_rate
    loads = loads_from(poisson(rates), start=start)
    return totals(forecast_lanes(loads, start, 7, country=country))


def test_a_first_christmas_learns_from_the_other_holidays():
    week = _christmas_week(holiday_rate=1)
    assert week[4] < 20
    assert week[0] == pytest.approx(80, rel=0.05)


def test_holidays_do_no_harm_to_a_carrier_that_works_through_them():
    assert_allclose(_christmas_week(holiday_rate=10), 80, rtol=0.15)


@pytest.mark.parametrize("period_hours", [24, 8, 48])
def test_a_usual_week_has_no_holiday_and_outlasts_a_short_horizon(period_hours):
    start = datetime(2026, 12, 21, 6, tzinfo=UTC)
    rates = steady() * np.tile(WORKWEEK, 26)[:, None]
    for holiday in (date(2026, 7, 3), date(2026, 9, 7), date(2026, 11, 26)):
        rates[(holiday - start.date()).days] = 0
    loads = loads_from(poisson(rates), start=start)
    week = forecast_lanes(loads, start, 2, period_hours=period_hours).usual_week
    day = pl.col("period") * period_hours // 24
    found = week.group_by(day, maintain_order=True).agg(pl.col("expected_loads").sum())
    usual = np.resize(WORKWEEK, 8).reshape(4, 2).sum(axis=1) if period_hours == 48 else WORKWEEK
    assert_allclose(found["expected_loads"], 80 * usual, rtol=0.15)


def test_no_country_means_no_holidays():
    assert _christmas_week(holiday_rate=1, country=None)[4] > 65


def test_the_yearly_season_foresees_a_turn():
    season = 1 + 0.5 * np.cos(2 * np.pi * np.arange(-800, 56) / 365.25)  # at its peak today
    rates = np.outer(season, np.full(4, 20))
    forecast = totals(forecast_lanes(loads_from(poisson(rates[:800])), START, 56, country=None))
    assert forecast[-7:].sum() == pytest.approx(rates[-7:].sum(), rel=0.05)


@pytest.mark.parametrize("level", [np.linspace(20, 60, 399), np.repeat([60, 30], [200, 199])])
def test_a_year_of_growth_or_a_lost_customer_is_not_taken_for_a_season(level):
    rates = np.outer(level, np.ones(4))
    forecast = forecast_lanes(loads_from(poisson(rates[:371])), START, 28, country=None)
    assert totals(forecast).sum() == pytest.approx(rates[371:].sum(), rel=0.05)


def test_an_origins_harvest_is_expected_from_last_year():
    rates = steady(days=420, lanes=8, rate=5.0)
    rates[56:84, :4] = 20
    week = grid(forecast_lanes(loads_from(poisson(rates)), START, 7))
    assert week[:, :4].sum() > 1.15 * week[:, 4:].sum()


def test_short_periods_follow_each_lanes_hours():
    counts = poisson(steady(days=56, lanes=1))
    out = loads_from(counts, hour=2.5, lanes=[("Home", "Work")])
    back = loads_from(counts, hour=11.5, lanes=[("Work", "Home")])
    day = grid(forecast_lanes(pl.concat([out, back]), START, 12, period_hours=2))
    assert_allclose([day[1, 0], day[5, 1]], 10, rtol=0.25)
    assert day.sum() - day[1, 0] - day[5, 1] < 0.2


def test_hours_stay_on_the_wall_clock_when_the_clocks_change():
    start = datetime(2026, 10, 31, 6, tzinfo=ZoneInfo("America/Chicago"))
    loads = loads_from(steady(days=28, lanes=1), start=start, hour=3.5)
    table = forecast_lanes(loads, start, 48, period_hours=1).table.filter(
        pl.col("expected_loads") > 5
    )
    assert table["period"].to_list() == [3, 28]


@pytest.mark.parametrize("period_hours", [6, 36, 168])
def test_periods_of_any_length_hold_the_same_loads(period_hours):
    loads = loads_from(poisson(steady(days=56)))
    cut = forecast_lanes(loads, START, 504 // period_hours, period_hours=period_hours)
    assert totals(cut).sum() == pytest.approx(totals(forecast_lanes(loads, START, 21)).sum())


def test_the_weekly_average_is_each_weekdays_mean_over_six_months():
    counts = poisson(steady(days=280, rate=3.0))
    forecast = forecast_lanes(loads_from(counts), START, 7, method="weekly-average")
    assert_allclose(grid(forecast), counts[-182:].reshape(26, 7, -1).mean(axis=0))


def test_a_failed_fit_names_the_method_that_stood_in(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("forecasting.network.fit_poisson", fail)
    forecast = forecast_lanes(loads_from(steady(days=28)), START + timedelta(hours=1), 3)
    assert forecast.table["method"].unique().to_list() == ["weekly-average"]
    assert_allclose(grid(forecast), 10)
