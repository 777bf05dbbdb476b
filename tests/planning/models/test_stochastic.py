import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson

from dva_pipeline.planning.core.problem import Activity
from dva_pipeline.planning.models import solve
from dva_pipeline.planning.values.ranking import dispatch_probabilities, option_shares
from tests.planning import cases
from tests.planning.models.markets import random_market


def second_stage(moves, trucks):
    """Expected profit at one node, over every count of loads up to the number of trucks."""
    counts = [
        [(1, 1.0)]
        if move.kind == "booked"
        else [(n, poisson.pmf(n, move.loads)) for n in range(trucks)]
        + [(trucks, poisson.sf(trucks - 1, move.loads))]
        for move in moves
    ]
    expected = 0
    for outcome in product(*counts):
        loads = [max(m.gain, 0) for m, (n, _) in zip(moves, outcome, strict=True) for _ in range(n)]
        expected += math.prod(p for _, p in outcome) * sum(sorted(loads, reverse=True)[:trucks])
    return expected


@pytest.mark.parametrize("seed", range(5))
def test_two_stage_model_equals_brute_force(seed):
    market = random_market(seed, regions=3, trucks=4, most_loads=2)
    moves = market.moves()

    def leaving(node):
        return [move for move in moves if (move.period, move.origin) == node]

    @cache
    def recourse(node, trucks):
        return second_stage([move for move in leaving(node) if move.kind != "empty"], trucks)

    def profit(chosen):
        ends = Counter((move.arrival, move.destination) for move in chosen)
        ends += Counter(node for node in market.trucks if node[0] > 0)
        return sum(move.gain for move in chosen) + sum(recourse(*end) for end in ends.items())

    choices = product(*(leaving(node) for node in market.trucks if node[0] == 0))
    best = max(profit(c) for c in choices if all(c.count(move) <= move.loads for move in c))
    plan = solve(market.problem("stochastic", {"stages": "two"}))
    assert plan.objective == pytest.approx(best, abs=0.03)
    curve = [recourse((1, 0), k + 1) - recourse((1, 0), k) for k in range(4)]
    assert plan.values.curves[1, 0, :4] == pytest.approx(curve, abs=1e-6)


def test_dispatch_probabilities_agree_with_monte_carlo():
    rates, certain = np.array([0.3, 0.0, 1.2, 0.1, 2.5]), np.array([0, 1, 0, 0, 1])
    loads = np.random.default_rng(0).poisson(rates, (100_000, 5)) + certain
    taken = (loads.cumsum(axis=1)[:, None, :] <= np.arange(7)[:, None]).sum(axis=2)
    observed = (taken[:, :, None] == np.arange(5)).mean(axis=0)
    assert dispatch_probabilities(rates, 7, certain) == pytest.approx(observed, abs=0.006)


def test_dispatch_probabilities_hold_in_a_region_with_a_thousand_loads():
    chances = dispatch_probabilities(np.array([400.0, 600.0]), 1100)
    assert chances.sum(axis=1) == pytest.approx(poisson.sf(np.arange(1100), 1000), abs=1e-9)


def test_table_1s_flow_fractions_follow_from_its_dispatch_probabilities():
    chances = np.array(
        [
            [0.50, 0.40, 0.10, 0.00, 0.00],
            [0.35, 0.50, 0.12, 0.00, 0.00],
            [0.15, 0.45, 0.25, 0.10, 0.05],
            [0.05, 0.30, 0.40, 0.15, 0.10],
        ]
    )
    printed = [
        [0.50, 0.40, 0.10, 0.00, 0.00],
        [0.43, 0.45, 0.11, 0.00, 0.00],
        [0.33, 0.45, 0.16, 0.03, 0.02],
        [0.26, 0.41, 0.22, 0.06, 0.04],
    ]
    for trucks, shares in enumerate(printed, start=1):
        assert option_shares(chances, trucks) == pytest.approx(shares, abs=0.0051)


def test_usual_empty_moves_cap_the_trucks_that_are_valued_as_leaving():
    problem = cases.problem(
        [cases.truck(f"T{n}", "A") for n in range(3)],
        lanes=[("A", "C", 300, [0, 0.5])],
        salvage={"B": 1000},
    )
    # On Tuesdays, two trucks usually go empty from A to B.
    usual = Activity(np.array([1]), 0, 1, 1, False, 2.0, -400.0)
    curve = solve(replace(problem, activity=usual)).values.curves[1, 0, :3]
    # The empty move is worth 1000 − 400, the load 300, and holding nothing.
    empty, either = poisson.sf([0, 1, 2], 2), poisson.sf([0, 1, 2], 2.5)
    assert curve == pytest.approx(600 * empty + 300 * (either - empty))


def test_a_truck_that_arrives_later_queues_behind_the_usual_arrivals():
    problem = cases.problem([cases.truck("T", "A", free=48)], lanes=[("A", "B", 300, 1.5)])
    usual = Activity(np.array([1]), 1, 0, 1, True, 2.0, 100.0)
    value = solve(replace(problem, activity=usual)).values.curves[2, 0, 0]
    others = np.arange(40)
    assert value == pytest.approx(300 * poisson.pmf(others, 2) @ poisson.sf(others, 1.5))


def test_a_rich_region_draws_only_as_many_trucks_as_it_has_use_for():
    trucks = [cases.truck(f"T{n}", "A") for n in range(30)]
    problem = cases.problem(trucks, lanes=[("B", "B", 100, 4)], salvage={"B": 5000})
    sent = (cases.legs_of(solve(problem)).miles > 0).sum()
    assert 4 <= sent < 15
