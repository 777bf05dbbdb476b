import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from dva_pipeline.planning.models import solve
from dva_pipeline.planning.networks.rounding import diffused_lanes, whole_forecast
from tests.planning import cases
from tests.planning.models.markets import best_of, network_optimum, random_market

SEEDS = range(6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("end_effect", ["naive", "salvage"])
def test_fractional_network_reaches_the_lp_optimum(seed, end_effect):
    market = random_market(seed)
    plan = solve(market.problem("fractional-network", end_effect=end_effect))
    assert plan.objective == pytest.approx(network_optimum(market, end_effect), abs=0.05)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("end_effect", ["naive", "salvage", "bounded-salvage"])
def test_integer_network_reaches_the_lp_optimum_in_whole_trucks(seed, end_effect):
    market = random_market(seed, trucks=12, whole=True)
    plan = solve(market.problem("integer-network", end_effect=end_effect))
    assert plan.objective == pytest.approx(network_optimum(market, end_effect), abs=0.1)
    assert (plan.flows.trucks % 1 == 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_one_more_truck_adds_its_margin(seed):
    market = random_market(seed, whole=True)
    margins = solve(market.problem("integer-network")).margins
    for node in [(0, 0), (1, 2), (2, 3)]:
        added = network_optimum(replace(market, trucks=[*market.trucks, node]))
        assert margins.one_more[node] == pytest.approx(added - network_optimum(market), abs=0.05)


def transportation_optimum(market, forecast_nodes):
    """Figures 1 and 2 as drawn: an arc from each truck to each job that it can reach in time."""
    salvage = market.salvage * forecast_nodes
    moves = market.moves()
    jobs = [
        (move.period, move.origin, 1, move.gain + salvage[move.arrival, move.destination])
        for move in moves
        if move.kind == "booked"
    ]
    jobs += [
        (move.period, move.origin, move.loads, salvage[move.period, move.origin])
        for move in moves
        if move.kind == "forecast" and forecast_nodes
    ]
    ends = range(market.horizon, len(salvage))
    jobs += [(t, i, len(market.trucks), salvage[t, i]) for t in ends for i in market.regions]

    columns = [(0, math.inf, {("job", job): 1}) for job in range(len(jobs))]
    for truck, start in enumerate(market.trucks):
        cost = {start: 0}
        for move in moves:
            tail, head = (move.period, move.origin), (move.arrival, move.destination)
            if move.kind == "empty" and tail in cost:
                cost[head] = min(cost.get(head, math.inf), cost[tail] - move.gain)
        columns += [
            (worth - cost[t, i], 1, {("truck", truck): 1, ("job", job): 1})
            for job, (t, i, _, worth) in enumerate(jobs)
            if (t, i) in cost
        ]
    sides = {("truck", truck): 1 for truck in range(len(market.trucks))}
    return best_of(columns, sides | {("job", job): row[2] for job, row in enumerate(jobs)})


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("forecast_nodes", [False, True])
def test_transportation_equals_the_best_assignment_of_trucks_to_single_jobs(seed, forecast_nodes):
    market = random_market(seed, whole=True)
    plan = solve(market.problem("transportation", {"forecast_nodes": forecast_nodes}))
    assert plan.objective == pytest.approx(transportation_optimum(market, forecast_nodes), abs=0.05)


def thin_lanes(**options):
    lanes = [("A", "B", 100, 0.45), ("A", "C", 100, 0.35), ("A", "A", 100, 0.2)]
    lanes += [("B", "A", 100, 2.1), ("B", "C", 100, 0.3), ("C", "A", 100, 0.1)]
    using = cases.settings("integer-network", {"integer-network": options}, horizon_days=91)
    return cases.problem([cases.truck("T", "A")], lanes=lanes, using=using)


def test_rounding_keeps_the_freight_of_lanes_that_are_all_under_a_half():
    problem = thin_lanes()
    rounded = whole_forecast(problem)
    assert rounded.sum() == 90 * 3.5
    assert (np.abs(rounded - problem.unbooked) < 1).all()
    # A's one load a day goes to its likeliest lane, A to B.
    assert Counter(map(tuple, rounded[1:, :3].tolist())) == {(0, 1, 0): 90}


def test_sampled_forecasts_are_poisson_and_repeatable():
    problem = thin_lanes(forecasts="sampled")
    drawn = whole_forecast(problem)
    assert (drawn == whole_forecast(problem)).all()
    assert drawn[1:, 3].mean() == pytest.approx(2.1, abs=0.5)
    assert drawn[1:, 3].var() == pytest.approx(2.1, abs=1.0)


def test_carried_remainders_give_thin_lanes_and_regions_their_turn():
    rates = {("A", "B"): 1.6, ("A", "C"): 0.2, ("B", "A"): 0.6, ("B", "C"): 0.5, ("C", "A"): 0.1}
    lanes = [(*lane, 100, [rate] * 20) for lane, rate in rates.items()]
    using = cases.settings(horizon_days=20)
    problem = cases.problem([cases.truck("T", "A")], lanes=lanes, using=using)
    loads = diffused_lanes(problem, problem.unbooked)
    assert loads.sum(axis=1).tolist() == [3] * 20
    assert loads.sum(axis=0).tolist() == [32, 4, 12, 10, 2]
