import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.planning.models import solve
from dva_pipeline.planning.networks.linear_program import maximize
from dva_pipeline.planning.values.salvage import salvage_values
from tests.planning import cases
from tests.planning.models.markets import best_of, flow_column, random_market

GENERALIZED = ["dual-equilibrium", "generalized-summation"]


def loads_taken_beside_montana(model, end_effect):
    """A shuttle earns $300 a day. Montana pays $1,300 for three days, and nothing comes back."""
    mileposts = {"A": 0, "B": 400, "Montana": -1400}
    problem = cases.problem(
        [cases.truck("T", "A")],
        [cases.load("far", "A", "Montana", 2700), cases.load("near", "A", "B", 750)],
        [("A", "B", 300, 2), ("B", "A", 300, 2)],
        mileposts=mileposts,
        using=cases.settings(model, horizon_days=3, end_effect=end_effect),
    )
    salvage = salvage_values(cases.history(mileposts=mileposts), problem)
    legs = cases.legs_of(solve(salvage.attach(problem)))
    return problem.load_ids.gather(legs.load[legs.load >= 0]).to_list()


@pytest.mark.parametrize("model", ["integer-network", "fractional-network", "simple-recourse"])
def test_naive_horizon_strands_trucks_in_montana(model):
    assert loads_taken_beside_montana(model, "naive") == ["far"]


@pytest.mark.parametrize("model", ["integer-network", "fractional-network"])
@pytest.mark.parametrize("end_effect", ["salvage", "bounded-salvage", *GENERALIZED])
def test_the_other_end_effects_keep_trucks_out_of_montana(model, end_effect):
    assert loads_taken_beside_montana(model, end_effect) == ["near"]


def weekly_moves(market):
    """A seven-day market's moves, with each booked load as one more of its lane's usual loads."""
    booked = Counter((t, i, j) for t, i, j, _ in market.booked)
    moves = [move for period in range(7) for move in market.empties(period)]
    for lane, (gain, rates) in market.lanes.items():
        moves += [
            market.move("forecast", t, *lane, rates[t] + booked[t, *lane], gain) for t in range(7)
        ]
    return moves


def dual_equilibrium_optimum(market, discount):
    """Eq. 12 to 15, with a week for each stage."""
    columns = []
    for move in market.moves():
        share = 1 if move.arrival < 7 else 1 - discount
        ends = {(move.period, move.origin): 1, (move.arrival, move.destination): -share}
        columns.append((move.gain, move.loads, ends))
    for move in weekly_moves(market):
        ends = defaultdict(float, {(7 + move.period, move.origin): 1})
        ends[7 + move.arrival % 7, move.destination] -= 1 if move.arrival < 7 else discount
        columns.append((move.gain * discount / (1 - discount), move.loads, ends))
    return best_of(columns, Counter(market.trucks))


def brute_force_optimum(market, discount, weeks):
    columns = [flow_column(move) for move in market.moves()]
    for week in range(1, weeks):
        for move in weekly_moves(market):
            later = move._replace(period=move.period + 7 * week, arrival=move.arrival + 7 * week)
            columns.append(flow_column(later, gain=move.gain * discount**week))
    ends = [(7 * weeks + late, region) for late in range(3) for region in market.regions]
    return best_of(columns + [(0, math.inf, {end: 1}) for end in ends], Counter(market.trucks))


@pytest.mark.parametrize("end_effect", GENERALIZED)
@pytest.mark.parametrize(("seed", "discount"), [(0, 0.3), (1, 0.6), (2, 0.9)])
def test_generalized_networks_reach_the_optimum_of_equation_15(seed, discount, end_effect):
    market = random_market(seed, horizon=7)
    plan = solve(market.problem("fractional-network", end_effect=end_effect, discount=discount))
    assert plan.objective == pytest.approx(dual_equilibrium_optimum(market, discount), abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_stationary_week_bounds_a_long_horizon_closely(seed):
    market = random_market(seed, regions=3, horizon=7)
    plan = solve(market.problem("fractional-network", end_effect=GENERALIZED[1], discount=0.3))
    exact = brute_force_optimum(market, 0.3, weeks=10)
    assert exact - 0.5 <= plan.objective <= exact * 1.01


@pytest.mark.parametrize("end_effect", GENERALIZED)
def test_generalized_margins_are_what_a_little_more_supply_earns(end_effect):
    market = random_market(3, horizon=7)
    margins = solve(market.problem("fractional-network", end_effect=end_effect)).margins
    for node in [(1, 0), (4, 3), (7, 1), (9, 2)]:
        # The optimum takes supplies at the stationary nodes as they arrive there, after 1 − α.
        share = 1 if node[0] < 7 else 0.4
        more = replace(market, trucks=Counter(market.trucks) + Counter({node: 1e-3 * share}))
        added = dual_equilibrium_optimum(more, 0.6) - dual_equilibrium_optimum(market, 0.6)
        assert margins.one_more[node] == pytest.approx(added / 1e-3, rel=0.02)


@pytest.mark.parametrize(
    ("model", "end_effect"),
    [
        ("transportation", "naive"),
        ("stochastic", "bounded-salvage"),
        ("simple-recourse", "dual-equilibrium"),
        ("mdp", "bounded-salvage"),
        ("assignment-network", "generalized-summation"),
    ],
)
def test_a_senseless_combination_is_refused_by_name(model, end_effect):
    with pytest.raises(DvaError, match=f'"{model}" cannot use the end effect "{end_effect}"'):
        solve(random_market(0).problem(model, end_effect=end_effect))


def test_an_infeasible_program_is_an_error_and_not_an_answer():
    with pytest.raises(DvaError, match="INFEASIBLE"):
        maximize(np.ones(1), np.ones(1), csr_array([[1.0]]), np.array([2.0]))
