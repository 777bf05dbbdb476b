import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from scipy.stats import poisson

from dva_pipeline.planning.core.links import Kind
from dva_pipeline.planning.models import simple_recourse, solve
from dva_pipeline.planning.models.null_recourse import NullRecourse
from dva_pipeline.planning.models.recourse.layered_network import LayeredNetwork
from dva_pipeline.planning.models.recourse.on_fractions import gradient
from dva_pipeline.planning.models.recourse.profits import LinkProfits
from tests.planning import cases
from tests.planning.models.markets import best_of, exit_columns, flow_column, random_market


def piecewise_optimum(market, end_effect):
    """Eq. 20 as an LP, with an arc for each further truck on a lane."""
    columns = exit_columns(market, end_effect)
    for move in market.moves():
        if move.kind != "forecast":
            columns.append(flow_column(move))
            continue
        cost = market.miles(move.origin, move.destination)
        for loaded in poisson.sf(range(len(market.trucks)), move.loads):
            columns.append(flow_column(move, loaded * move.gain - (1 - loaded) * cost, bound=1))
    return best_of(columns, Counter(market.trucks))


@pytest.mark.parametrize("variables", ["flows", "fractions"])
@pytest.mark.parametrize(
    ("seed", "end_effect"),
    [(0, "naive"), (1, "naive"), (2, "naive"), (3, "salvage"), (4, "bounded-salvage")],
)
def test_frank_wolfe_ends_within_its_gap_and_one_percent(seed, end_effect, variables):
    market = random_market(seed, trucks=15, most_loads=3, whole=end_effect == "bounded-salvage")
    plan = solve(market.problem("simple-recourse", {"variables": variables}, end_effect=end_effect))
    exact = piecewise_optimum(market, end_effect)
    assert 0.99 * exact <= plan.objective <= exact + 0.01
    assert (exact - plan.objective) / exact - 1e-4 <= plan.gap <= 0.01


@pytest.mark.parametrize("variables", ["flows", "fractions"])
def test_frank_wolfe_converges_with_hundreds_of_trucks_on_dense_lanes(variables):
    market = random_market(5, trucks=200, horizon=3, booked=30, most_loads=25)
    plan = solve(market.problem("simple-recourse", {"variables": variables}, end_effect="naive"))
    assert plan.objective >= 0.99 * piecewise_optimum(market, "naive")


def spread_fractions(layers, seed):
    weights = np.random.default_rng(seed).uniform(0.2, 1, len(layers.links))
    return weights / np.bincount(layers.tail, weights)[layers.tail]


def test_link_slopes_match_finite_differences_of_equation_19():
    layers = LayeredNetwork.of(random_market(0, most_loads=3).problem("simple-recourse"))
    link = np.flatnonzero(layers.links.kind == Kind.FORECAST)
    lanes, loads = layers.links[link], np.arange(60)[:, None]
    cost = layers.problem.empty_cost[lanes.origin, lanes.destination]

    def profit(trucks):
        carried = (poisson.pmf(loads, lanes.capacity) * np.minimum(loads, trucks)).sum(axis=0)
        return lanes.gain * carried - cost * (trucks - carried)

    profits, trucks = LinkProfits.of(layers), np.arange(len(link)) % 5 + 0.4
    assert profits.at(link, trucks) == pytest.approx(profit(trucks))
    differences = (profit(trucks + 1e-4) - profit(trucks - 1e-4)) / 2e-4
    assert profits.mean_slopes(link, trucks, 0.01) == pytest.approx(differences)


@pytest.mark.parametrize("seed", range(2))
def test_the_gradient_in_fractions_matches_finite_differences(seed):
    layers = LayeredNetwork.of(
        random_market(seed, trucks=37, most_loads=3).problem("simple-recourse")
    )
    profits, fractions = LinkProfits.of(layers), spread_fractions(layers, seed)
    linearization = simple_recourse.linearize(layers, profits, fractions, 1e-6)
    slopes = gradient(layers, fractions, linearization).links * linearization.supply[layers.tail]

    def profit(change):
        return profits.total(simple_recourse.link_flows(layers, fractions + change))

    nudges = 1e-6 * np.eye(len(fractions))
    differences = [(profit(nudge) - profit(-nudge)) / 2e-6 for nudge in nudges]
    assert slopes == pytest.approx(differences, rel=1e-4, abs=0.01)


def simulated_profit(market, layers, fractions, futures=20_000):
    """Eq. 29 to 32, one link at a time."""
    rng, links, profit = np.random.default_rng(1), layers.links, np.zeros(futures)
    supply = defaultdict(float, Counter(market.trucks))
    for row in np.flatnonzero(links.period < market.horizon):
        period, origin = links.period[row], links.origin[row]
        allocated, loads = fractions[row] * supply[period, origin], links.capacity[row]
        if links.kind[row] == Kind.FORECAST:
            loads = rng.poisson(loads, futures)
        moved = np.minimum(allocated, loads)
        profit += moved * links.gain[row]
        supply[links.arrival[row], links.destination[row]] += moved + np.zeros(futures)
        supply[period + 1, origin] += allocated - moved + np.zeros(futures)
    ends = [node for node in supply if node[0] >= market.horizon]
    return profit + sum(supply[node] * market.salvage[node] for node in ends)


@pytest.mark.parametrize("seed", range(3))
def test_null_recourses_expected_profit_agrees_with_monte_carlo(seed):
    market = random_market(seed, trucks=15, most_loads=2)
    problem = market.problem("null-recourse")
    layers = LayeredNetwork.of(problem)
    profits = simulated_profit(market, layers, NullRecourse(layers, problem.rng()).best_fractions())
    sampling_error = profits.std() / math.sqrt(400)
    assert solve(problem).objective == pytest.approx(profits.mean(), abs=4 * sampling_error)


def test_null_recourse_finds_the_best_split_between_two_lanes():
    # Three trucks take the three best of 900 P[F > k] at a mean of 1 (569, 238, 72) and
    # 500 P[F > k] at a mean of 2 (432, 297, 162).
    problem = cases.problem(
        [cases.truck(f"T{n}", "B") for n in range(3)],
        lanes=[("B", "A", 900, 1), ("B", "C", 500, 2)],
        using=cases.settings("null-recourse", horizon_days=2),
    )
    layers = LayeredNetwork.of(problem)
    fractions = NullRecourse(layers, problem.rng()).best_fractions()
    assert 3 * fractions[layers.loaded] == pytest.approx([1, 2], abs=0.05)
    assert solve(problem).objective == pytest.approx(569 + 432 + 297, rel=0.06)


@pytest.mark.parametrize(("model", "profit"), [("simple-recourse", 0), ("null-recourse", 95)])
def test_only_null_recourse_waits_for_a_load_that_comes_one_day_in_ten(model, profit):
    using = cases.settings(model, horizon_days=2)
    problem = cases.problem([cases.truck("T", "A")], lanes=[("A", "B", 1000, 0.1)], using=using)
    assert solve(problem).objective == pytest.approx(profit, rel=0.45, abs=0.01)
