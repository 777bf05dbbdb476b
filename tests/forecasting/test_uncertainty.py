import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy import stats

from forecasting import forecast_lanes, sample_futures
from forecasting.sampling import draw_loads
from tests.forecasting.freight import START, booked, grid, loads_from, poisson, totals


def shaken(variance, days=182, origins=10):
    shocks = np.random.default_rng(1).gamma(1 / variance, variance, (days, origins))
    return poisson(8 * np.repeat(shocks, 4, axis=1))


def test_poisson_counts_get_poisson_intervals():
    forecast = forecast_lanes(loads_from(poisson(np.full((182, 40), 4))), START, 3)
    assert forecast.lanes["dispersion"].max() < 0.01
    for column, level in (("low", 0.1), ("high", 0.9)):
        assert np.mean(grid(forecast, column) == stats.poisson.ppf(level, grid(forecast))) > 0.85


def test_a_shock_that_an_origins_lanes_share_is_measured():
    forecast = forecast_lanes(loads_from(shaken(0.2)), START, 1)
    assert forecast.lanes["dispersion"].mean() == pytest.approx(0.2, rel=0.25)


def test_origins_are_the_sums_of_their_lanes_and_their_intervals_hold_four_in_five():
    counts = shaken(0.2, days=182 + 56)
    forecast = forecast_lanes(loads_from(counts[:182]), START, 56, country=None)
    origins = forecast.by_origin()
    assert_allclose(origins["expected_loads"], grid(forecast).reshape(-1, 4).sum(axis=1))
    actual = pl.Series(counts[182:].reshape(-1, 4).sum(axis=1))
    assert 0.75 < actual.is_between(origins["low"], origins["high"]).mean() < 0.86


def test_draws_have_the_means_variances_and_shared_shocks_asked_for():
    rates, origin = np.array([4.0, 0.0, 2.0, 3.0]), np.array([0, 0, 0, 1])
    price, sd = np.array([100.0, 0, 200, 300]), np.array([10.0, 0, 0, 50])
    drawn = draw_loads(
        rates, origin, np.array([0.25, 0.25, 0.25, 0]), price, sd, 20_000, np.random.default_rng(0)
    )
    counts = np.zeros((20_000, 4))
    np.add.at(counts, (drawn.future, drawn.lane), 1)
    assert_allclose(counts.mean(axis=0), rates, rtol=0.02)
    # Variance is m + 0.25 m² and covariance 0.25 × 4 × 2 within the first origin.
    assert_allclose(np.cov(counts[:, [0, 2, 3]].T), [[8, 2, 0], [2, 3, 0], [0, 0, 3]], atol=0.25)
    last = drawn.contribution[drawn.lane == 3]
    assert_allclose([last.mean(), last.std()], [300, 50], rtol=0.02)


def test_no_demand_draws_no_loads():
    zeros = np.zeros(2)
    drawn = draw_loads(zeros, np.arange(2), zeros, zeros, zeros, 3, np.random.default_rng(0))
    assert len(drawn.lane) == 0


def test_sample_futures_hold_only_unbooked_loads_and_repeat_with_their_seed():
    loads = booked(loads_from(np.full((31, 4), 5), ahead=3), 10).with_columns(contribution=250)
    forecast = forecast_lanes(loads, START, 3)
    futures = sample_futures(forecast, 200, seed=3)
    assert_allclose(
        np.bincount(futures["period"]) / 200, totals(forecast, "unbooked_loads"), rtol=0.05
    )
    assert_allclose(futures["contribution"], 250)
    assert futures["future"].n_unique() == 200
    assert_frame_equal(futures, sample_futures(forecast, 200, seed=3))


def test_antithetic_futures_keep_their_distribution_and_oppose_each_other():
    origins, rng = 4000, np.random.default_rng(0)
    five, none = np.full(origins, 5.0), np.zeros(origins)
    drawn = draw_loads(five, np.arange(origins), none, five, none, 9, rng, antithetic=True)
    counts = np.bincount(drawn.future * origins + drawn.lane, minlength=9 * origins).reshape(9, -1)

    # A Poisson count's mean and variance are both its rate.
    assert counts.mean(axis=1) == pytest.approx(np.full(9, 5), abs=0.15)
    assert counts.var(axis=1) == pytest.approx(np.full(9, 5), abs=0.5)
    assert np.corrcoef(counts[0], counts[1])[0, 1] < -0.4
