from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from forecasting import forecast_lanes
from tests.forecasting.freight import START, booked, grid, loads_from, poisson, totals


def book(days=84, ahead=14, lanes=4):
    """Twenty loads a day on each lane, picked up four hours after the forecast's time of day."""
    return loads_from(np.full((days + ahead, lanes), 20), ahead=ahead)


def in_turn(loads, hours):
    return booked(loads, np.resize(hours, loads.height))


@pytest.mark.parametrize("method", ["pooled", "weekly-average"])
def test_the_unbooked_share_follows_the_booking_curve(method):
    forecast = forecast_lanes(in_turn(book(), [2, 10, 30, 60]), START, 4, method=method)
    assert_allclose(totals(forecast, "booked_loads"), [60, 40, 20, 0])
    assert_allclose(totals(forecast, "unbooked_loads"), [20, 40, 60, 80], rtol=0.02)


def test_nothing_is_left_to_come_today_if_everything_is_booked_before_the_plan():
    forecast = forecast_lanes(in_turn(book(), [5, 29]), START, 2)
    assert totals(forecast, "unbooked_loads")[0] == 0
    assert (grid(forecast, "low")[0] == 20).all()
    assert (grid(forecast, "high")[0] == 20).all()


def test_an_earlier_plan_still_waits_for_the_mornings_calls():
    forecast = forecast_lanes(in_turn(book(), [3, 29]), START - timedelta(hours=0.5), 1)
    assert totals(forecast, "unbooked_loads")[0] == pytest.approx(40, rel=0.02)


def test_early_bookings_for_coming_days_do_not_bend_the_curve():
    forecast = forecast_lanes(in_turn(book(days=14, ahead=40), [2, 40 * 24]), START, 14)
    assert_allclose(totals(forecast, "unbooked_loads"), 40, rtol=0.03)


def test_loads_booked_after_the_start_change_nothing():
    loads = in_turn(book(), [2, 30])
    later = loads.filter(pl.col("booked_at") > START).with_columns(origin=pl.lit("Elsewhere"))
    known = loads.filter(pl.col("booked_at") <= START)
    assert_frame_equal(
        forecast_lanes(pl.concat([known, later]), START, 5).table,
        forecast_lanes(known, START, 5).table,
    )


def test_loads_that_a_stopped_feed_never_brought_are_still_expected():
    loads = in_turn(book(), [10, 30]).filter(pl.col("booked_at") < START - timedelta(days=5))
    assert_allclose(totals(forecast_lanes(loads, START, 3), "unbooked_loads"), 80, rtol=0.02)


def test_contract_and_spot_lanes_have_their_own_curves():
    loads = book(lanes=2)
    loads = booked(loads, np.where(loads["destination"] == "D0", 200, 2))
    assert_allclose(
        grid(forecast_lanes(loads, START, 3), "unbooked_loads"), [[0, 20]] * 3, atol=0.4
    )


def test_mondays_loads_are_booked_on_friday():
    loads = book()
    loads = booked(loads, np.where(loads["pickup_at"].dt.weekday() == 1, 68, 20))
    forecast = forecast_lanes(loads, START - timedelta(days=1), 3)
    assert_allclose(totals(forecast, "unbooked_loads"), [0, 0, 80], atol=2)


def test_short_periods_are_booked_by_their_own_lead():
    early, late = (loads_from(np.full(30, 10), ahead=2, hour=hour) for hour in (1, 9))
    forecast = forecast_lanes(booked(pl.concat([early, late]), 3), START, 6, period_hours=2)
    assert_allclose(totals(forecast, "unbooked_loads"), [0, 0, 0, 0, 10, 0], atol=0.3)
    assert totals(forecast, "booked_loads")[0] == 10


def test_loads_with_no_booking_time_are_known_but_teach_nothing():
    loads = in_turn(book(), [2, 2, 60, 60]).with_columns(
        booked_at=pl.when((pl.int_range(pl.len()) % 2 == 0) | (pl.col("pickup_at") > START)).then(
            "booked_at"
        )
    )
    assert_allclose(totals(forecast_lanes(loads, START, 2), "unbooked_loads"), 40, rtol=0.02)


def test_with_no_booking_times_known_loads_count_against_their_origins_total():
    counts = np.vstack([np.full((56, 4), 5), [[12, 0, 0, 0], [30, 0, 0, 0]]])
    forecast = forecast_lanes(loads_from(counts, ahead=2), START, 3)
    assert_allclose(totals(forecast), [20, 30, 20], rtol=0.02)
    assert grid(forecast, "unbooked_loads")[0, 0] == 0


def test_a_lane_first_seen_in_the_bookings_is_forecast():
    loads = in_turn(loads_from(poisson(np.full((60, 4), 3)), ahead=4), [2, 60])
    new = loads.tail(1).with_columns(origin=pl.lit("New"), booked_at=START)
    lane = forecast_lanes(pl.concat([loads, new]), START, 7).table.filter(origin="New")
    assert lane["booked_loads"].sum() == 1
    assert 0 < lane["unbooked_loads"].sum() < 1
