import math
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import pytest
from scipy.stats import poisson

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.planning.models import solve
from tests.planning import cases
from tests.planning.models.markets import random_market


def fleet_optimum(market):
    """Every outcome of every lane, and for each the best of all moves of numbered trucks."""
    moves, fleet = market.moves(), len(market.trucks)

    def outcomes(period, trucks):
        lanes = [m for m in moves if m.kind == "forecast" and (period, m.origin) in trucks]
        lanes = [lane for lane in lanes if lane.period == period]
        chances = [
            [*poisson.pmf(range(fleet), lane.loads), poisson.sf(fleet - 1, lane.loads)]
            for lane in lanes
        ]
        for counts in product(range(fleet + 1), repeat=len(lanes)):
            chance = math.prod(row[count] for row, count in zip(chances, counts, strict=True))
            yield chance, dict(zip(lanes, counts, strict=True))

    @cache
    def value(period, trucks):
        if period == market.horizon:
            return sum(market.salvage[node] for node in trucks)
        waiting = [node for node in trucks if node[0] > period]
        choices = [
            [move for move in moves if (move.period, move.origin) == node]
            for node in trucks
            if node[0] == period
        ]

        def worth(chosen):
            ends = sorted(waiting + [(move.arrival, move.destination) for move in chosen])
            return sum(move.gain for move in chosen) + value(period + 1, tuple(ends))

        ranked = sorted(product(*choices), key=worth, reverse=True)
        return sum(
            chance
            * next(worth(c) for c in ranked if all(c.count(m) <= loads.get(m, m.loads) for m in c))
            for chance, loads in outcomes(period, trucks)
        )

    return value(0, tuple(sorted(market.trucks)))


@pytest.mark.parametrize(
    ("seed", "regions", "trucks"), [(0, 3, 2), (1, 3, 2), (2, 3, 3), (3, 2, 4), (4, 2, 3)]
)
def test_fleet_mdp_equals_brute_force(seed, regions, trucks):
    market = random_market(seed, regions, trucks, horizon=3, booked=3, most_loads=2)
    assert solve(market.problem("mdp")).objective == pytest.approx(fleet_optimum(market), abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("model", ["single-truck-mdp", "mdp"])
def test_one_truck_earns_the_brute_force_optimum(seed, model):
    market = random_market(seed, trucks=1, horizon=5)
    assert solve(market.problem(model)).objective == pytest.approx(fleet_optimum(market), abs=0.01)


def test_no_other_ranking_of_options_beats_the_single_trucks():
    market = replace(random_market(7, regions=3, horizon=2, booked=0), trucks=[(1, 1)])

    def expected(ranking):
        total, still_free = 0, 1
        for move in ranking:
            chance = still_free * (1 - math.exp(-move.loads))
            total += chance * (move.gain + market.salvage[move.arrival, move.destination])
            still_free -= chance
        return total

    options = [move for move in market.moves() if (move.period, move.origin) == (1, 1)]
    best = max(map(expected, permutations(options)))
    assert solve(market.problem("single-truck-mdp")).objective == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("model", ["single-truck-mdp", "mdp"])
@pytest.mark.parametrize(("known_gain", "waits"), [(350, True), (450, False)])
def test_a_truck_gives_up_a_known_load_only_if_waiting_is_worth_more(model, known_gain, waits):
    # Waiting finds a $1,000 load with chance 1 − e^−0.5, which makes $393.
    problem = cases.problem(
        [cases.truck("T", "A")],
        [cases.load("L", "A", "B", 400 + known_gain)],
        [("A", "C", 1000, [0.5])],
        using=cases.settings(model, horizon_days=2),
    )
    plan = solve(problem)
    assert plan.objective == pytest.approx(max(393.47, known_gain), abs=0.01)
    assert (cases.legs_of(plan).load < 0).all() == waits


@pytest.mark.parametrize(("model", "sent"), [("single-truck-mdp", 3), ("mdp", 1)])
def test_only_the_fleets_process_knows_that_trucks_compete_for_a_load(model, sent):
    # At B, the first truck expects $632 and the second $264. Getting there costs $400.
    trucks = [cases.truck(f"T{n}", "A") for n in range(3)]
    using = cases.settings(model, horizon_days=2)
    legs = cases.legs_of(solve(cases.problem(trucks, lanes=[("B", "C", 1000, 1)], using=using)))
    assert (legs.miles > 0).sum() == sent


@pytest.mark.parametrize(
    ("trucks", "regions", "message"),
    [
        (20, 10, "10,015,005 states"),
        (100, 50, "6.7e39 states"),
        (2000, 100, "e171 states"),
        (6, 7, "trucks under way"),
        (2, 35, "joint choices"),
    ],
)
def test_a_large_fleet_is_refused_with_its_count(trucks, regions, message):
    mileposts = {f"R{number}": 2450 / regions**1.5 * number for number in range(regions)}
    problem = cases.problem(
        [cases.truck(f"T{number}", "R0") for number in range(trucks)],
        mileposts=mileposts,
        using=cases.settings("mdp"),
    )
    with pytest.raises(DvaError, match=message):
        solve(problem)
