import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from forecasting import forecast_lanes
from tests.forecasting.freight import START, loads_from, poisson


def market(rate):
    """Lanes between 20 towns on a line, where each end adds its own premium to the price."""
    rng = np.random.default_rng(0)
    milepost, premium = rng.uniform(0, 1500, 20), rng.normal(0, 150, (2, 20))
    pairs = [(i, j) for i in range(20) for j in range(20) if i != j]
    names = [(f"T{i:02}", f"T{j:02}") for i, j in pairs]
    miles = np.array([100 + abs(milepost[i] - milepost[j]) for i, j in pairs])
    truth = pl.DataFrame(names, schema=["origin", "destination"], orient="row").with_columns(
        miles=miles,
        true_mean=0.8 * miles + [premium[0, i] - premium[1, j] for i, j in pairs],
        true_sd=0.3 * miles,
    )
    loads = loads_from(poisson(np.full((56, len(pairs)), rate)), lanes=names).join(
        truth, ["origin", "destination"], maintain_order="left"
    )
    return loads.with_columns(contribution=rng.normal(loads["true_mean"], loads["true_sd"])), truth


def test_thin_lanes_borrow_prices_from_distance_and_both_ends():
    loads, truth = market(rate=0.04)
    own = loads.group_by("origin", "destination").agg(own=pl.col("contribution").mean())
    lanes = forecast_lanes(loads, START, 1).lanes
    lanes = lanes.join(truth, ["origin", "destination"]).join(own, ["origin", "destination"])
    error, own_error = (
        ((lanes[c] - lanes["true_mean"]) ** 2).mean() for c in ("contribution", "own")
    )
    assert error < own_error / 8
    assert_allclose(
        np.quantile(lanes["contribution_sd"] / lanes["true_sd"], [0.1, 0.9]), 1, atol=0.2
    )


def test_a_busy_lane_keeps_its_own_price():
    loads, _ = market(rate=0.1)
    contract = loads_from(np.full(56, 3), lanes=[("T00", "Plant")])
    loads = pl.concat(
        [loads, contract.with_columns(miles=300.0, contribution=2000.0)], how="diagonal"
    )
    lane = forecast_lanes(loads, START, 1).lanes.filter(destination="Plant")
    assert lane["contribution"].item() == pytest.approx(2000, rel=0.02)
    assert lane["contribution_sd"].item() < 40


def test_a_mistyped_price_hardly_moves_its_lane():
    loads = loads_from(np.full(56, 2))
    prices = np.random.default_rng(0).normal(500, 50, loads.height)
    prices[-1] = 5_000_000
    lanes = forecast_lanes(loads.with_columns(contribution=prices), START, 1).lanes
    assert lanes["contribution"].item() == pytest.approx(500, rel=0.06)


def test_prices_follow_a_rising_market():
    loads = loads_from(np.full((182, 4), 2))
    prices = np.random.default_rng(0).normal(np.linspace(400, 600, loads.height), 50)
    lanes = forecast_lanes(loads.with_columns(contribution=prices), START, 1).lanes
    assert_allclose(lanes["contribution"], 600, rtol=0.06)


def test_gaps_are_filled_from_the_backhaul_and_from_distance():
    names = [("A", "B"), ("A", "C"), ("B", "A"), ("C", "D")]
    facts = pl.DataFrame(names, schema=["origin", "destination"], orient="row").with_columns(
        miles=pl.Series([500.0, 1000.0, 0.0, 750.0]),
        hours=pl.Series([10.0, 20.0, None, None]),
        contribution=pl.Series([400.0, 800.0, None, float("nan")]),
    )
    loads = loads_from(np.ones((14, 4)), lanes=names).join(facts, ["origin", "destination"])
    lanes = forecast_lanes(loads, START, 1).lanes
    assert_allclose(lanes["miles"], [500, 1000, 500, 750])
    assert_allclose(lanes["hours"], [10, 20, 10, 15])
    assert_allclose(lanes["contribution"], [400, 800, 400, 600])


def test_loads_with_no_prices_or_distances_say_so():
    lanes = forecast_lanes(loads_from(np.ones(14)), START, 1).lanes
    assert lanes.select("contribution", "contribution_sd", "miles", "hours").row(0) == (
        0,
        0,
        None,
        None,
    )
