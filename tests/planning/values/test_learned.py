from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson

from dva_pipeline.planning import models
from dva_pipeline.planning.core.arrays import NONE
from dva_pipeline.planning.core.links import Kind
from dva_pipeline.planning.values.adp.backward import kth_best
from dva_pipeline.planning.values.adp.ranks import Ranks
from dva_pipeline.planning.values.adp.sampling import SampledLoads
from dva_pipeline.planning.values.adp.value_function import RankedLoads
from tests.planning.cases import legs_of, load, problem, settings, truck

A, B, C = range(3)


def plan_for(trucks, loads=(), lanes=(), using=None, **more):
    return models.solve(problem(trucks, loads, lanes, using=using or settings("learned"), **more))


def fleet(count, where):
    return [truck(f"{where}{number}", where) for number in range(count)]


def first_moves(plan):
    legs = legs_of(plan)[legs_of(plan).depart_at < 24]
    return sorted(zip(map(Kind, legs.kind), legs.destination.tolist(), strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_the_kth_best_option_equals_sorting_each_future(seed):
    rng, ranks, futures = np.random.default_rng(seed), Ranks(np.array([3, 7, 2])), 4
    unloaded = [-np.sort(-rng.normal(size=size)) for size in ranks.size]
    loads = {
        cell: -np.sort(-rng.normal(size=rng.integers(6))) for cell in product(range(4), range(3))
    }
    rows = [
        (*cell, better, worth)
        for cell, drawn in loads.items()
        for better, worth in enumerate(drawn)
    ]
    future, origin, better, worth = map(np.array, zip(*rows, strict=True))
    offers = RankedLoads(
        SampledLoads(future, 0, origin, 0, 0.0), future * 3 + origin, better, worth
    )

    expected = []
    for region, without in enumerate(unloaded):
        merged = [sorted([*without, *loads[one, region]], reverse=True) for one in range(futures)]
        expected += [*np.mean([best[: len(without) - 1] for best in merged], axis=0), without[-1]]
    assert kth_best(offers, np.concatenate(unloaded), ranks, futures) == pytest.approx(expected)


def test_with_one_day_of_freight_the_kth_truck_is_worth_its_chance_of_a_load():
    plan = plan_for(fleet(4, "A"), lanes=[("A", "B", 100, [0, 2.0])])
    above_idle = plan.values.curves[1, A, :4] - plan.values.curves[1, A, -1]
    # Within a tenth of the exact value, for sampling and for the pull toward the usual value.
    assert above_idle == pytest.approx(100 * poisson.sf(np.arange(4), 2.0), rel=0.1, abs=4)


def test_trucks_leave_a_dead_region_only_as_far_as_the_freight_needs_them():
    # The drive costs 400. Over two weeks the third truck finds about 5 loads, and the tenth none.
    plan = plan_for(fleet(10, "A"), lanes=[("B", "B", 100, 2.0)], mileposts={"A": 0, "B": 400})
    moved = first_moves(plan).count((Kind.EMPTY, B))
    assert 2 <= moved <= 5


def test_a_truck_goes_empty_to_meet_a_load_that_is_booked_ahead():
    lanes = [("A", "A", 50, 3.0)]
    assert first_moves(plan_for(fleet(1, "A"), lanes=lanes)) == [(Kind.HOLD, A)]
    plan = plan_for(fleet(1, "A"), [load("rich", "C", "A", 5000, pickup=49)], lanes)
    assert [kind for kind, _ in first_moves(plan)] == [Kind.EMPTY]
    assert legs_of(plan).load[-1] == 0


@pytest.mark.parametrize(("calls_today", "taken"), [(0.0, True), (4.0, False)])
def test_a_truck_waits_for_better_freight_that_is_likely_to_be_called_in(calls_today, taken):
    poor = load("poor", "A", ("A", 10), 60, pickup=0, window=1)
    lanes = [("A", "A", 500, [calls_today, *[1.0] * 13])]
    plan = plan_for(fleet(1, "A"), [poor], lanes)
    assert (legs_of(plan).load != NONE).any() == taken


def test_the_end_of_the_horizon_does_not_make_montana_look_good():
    """Nothing leaves C, so up to the last day a truck there is worth the drive back less."""
    lanes = [("A", "B", 300, 3.0), ("B", "A", 300, 3.0), ("B", "C", 350, 3.0)]
    values = plan_for(fleet(2, "A") + fleet(2, "B"), lanes=lanes).margins.one_more
    assert values[1:16, C] == pytest.approx(values[2:17, B] - 400, abs=120)


def test_the_expected_flows_account_for_every_truck_on_every_day():
    lanes = [("A", "B", 300, 1.5), ("B", "A", 200, 0.7), ("B", "C", 500, 0.5)]
    flows = plan_for(fleet(5, "A"), [load("x", "A", "B", 900)], lanes).flows
    for day in range(14):
        busy = (flows.links.period <= day) & (flows.links.arrival > day)
        assert flows.trucks[busy].sum() == pytest.approx(5, abs=0.15)


def test_only_the_seed_changes_what_is_learned():
    built = problem(fleet(3, "A"), lanes=[("A", "A", 300, 1.5)], using=settings("learned"))
    reseeded = replace(built, settings=settings("learned", seed=1))
    first, again, other = (models.solve(one).values.curves for one in (built, built, reseeded))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert (np.diff(first, axis=2) <= 1e-9).all()
