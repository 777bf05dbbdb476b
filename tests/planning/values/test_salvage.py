from dataclasses import replace

import numpy as np
import pytest

from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.build import build_problem
from dva_pipeline.planning.core.problem import Activity
from dva_pipeline.planning.values.history_activity import historical_activity, past_moves
from dva_pipeline.planning.values.salvage import backward_recursion, salvage_values
from tests.planning.cases import history, load, move, problem, settings, truck

A, B, C = range(3)
DAY, WEEK = 24, 168


def activity(*rows):
    """Rows of slot, origin, destination, periods, loaded, trucks and gain."""
    return Activity(*map(np.array, zip(*rows, strict=True)))


def week_of(past):
    built = build_problem(past, None, settings())
    found = historical_activity(past_moves(past, built), built)
    columns = found.slot, found.origin, found.destination, found.periods, found.loaded
    return {
        key: trucks
        for *key, trucks in zip(*columns, found.trucks, strict=True)
        for key in [tuple(key)]
    }


def test_the_recursion_matches_arithmetic_done_on_paper():
    # Out of A, three trucks in four take a two-day load worth 600, and one holds.
    # Out of B, half take a one-day load worth 200, and half drive back empty for 100.
    every_day = activity(
        (0, A, B, 2, True, 3.0, 600.0),
        (0, A, A, 1, False, 1.0, 0.0),
        (0, B, A, 1, True, 1.0, 200.0),
        (0, B, A, 1, False, 1.0, -100.0),
    )
    a2 = 0.75 * (600 / 2)  # the horizon cuts the load in half
    b2 = 0.5 * 200 + 0.5 * -100
    a1 = 0.75 * 600 + 0.25 * a2
    b1 = 0.5 * (200 + a2) + 0.5 * (-100 + a2)
    a0 = 0.75 * (600 + b2) + 0.25 * a1
    b0 = 0.5 * (200 + a1) + 0.5 * (-100 + a1)
    assert (a0, b0) == (614.0625, 556.25)
    values = backward_recursion(every_day, slots=1, regions=2, periods=3)
    assert values == pytest.approx(np.array([[a0, b0], [a1, b1], [a2, b2], [0, 0]]))


def test_a_week_more_adds_seven_days_of_the_fleets_average_gain_everywhere():
    """Eq. 72. With one-day moves, the average comes from the chain's stationary distribution."""
    rng = np.random.default_rng(1)
    trucks, gain = rng.random((7, 3, 3)) + 0.1, rng.normal(300, 200, (7, 3, 3))
    slot, origin, destination = (index.ravel() for index in np.indices(trucks.shape))
    week = Activity(slot, origin, destination, 1, True, trucks.ravel(), gain.ravel())
    shares = trucks / trucks.sum(axis=2, keepdims=True)
    where = np.linalg.matrix_power(np.linalg.multi_dot(list(shares)), 50)[0]
    weekly_gain = 0.0
    for day in range(7):
        weekly_gain += where @ (shares[day] * gain[day]).sum(axis=1)
        where = where @ shares[day]

    values = backward_recursion(week, slots=7, regions=3, periods=42)
    assert values[:7] - values[7:14] == pytest.approx(np.full((7, 3), weekly_gain))


def test_holds_fill_the_time_between_a_trucks_moves():
    out = [move("t", "A", "B", -week * WEEK + 1, revenue=900) for week in (1, 2)]
    back = [move("t", "B", "A", -week * WEEK + 3 * DAY + 1) for week in (1, 2)]
    assert week_of(history(moves=out + back)) == {
        (0, A, B, 1, True): 1,
        (1, B, B, 1, False): 1,
        (2, B, B, 1, False): 1,
        (3, B, A, 1, False): 1,
        **{(slot, A, A, 1, False): 1 for slot in (4, 5, 6)},
    }


def test_an_empty_move_is_inferred_where_the_next_load_starts_elsewhere():
    loads = [
        move("t", "A", "C", -WEEK + 1, hours=44, revenue=900),
        move("t", "A", "B", -WEEK + 5 * DAY + 1, hours=44, revenue=900),
    ]
    assert week_of(history(moves=loads)) == {
        (0, A, C, 2, True): 1,
        (2, C, C, 1, False): 1,
        (3, C, A, 2, False): 1,  # 800 miles take two days, and end just in time
        (5, A, B, 2, True): 1,
    }


def test_nothing_is_inferred_between_trips_that_overlap():
    loads = [
        move("t", "A", "C", -2 * DAY + 1, hours=44, revenue=900),
        move("t", "A", "B", -DAY + 1, revenue=900),
    ]
    assert all(loaded for *_, loaded in week_of(history(moves=loads)))


def shuttle_problem(**more):
    lanes = [("A", "B", 500, [5] * 14), ("B", "A", 500, [5] * 14)]
    return problem([truck("t", "A")], lanes=lanes, **more)


def value_table(past, built):
    values = salvage_values(past, built).values
    return values["value"].to_numpy().reshape(built.grid), values["method"].to_list()[:3]


def test_with_no_moves_the_long_network_values_every_region():
    values, methods = value_table(history(), shuttle_problem())
    assert methods == ["network"] * 3
    assert values[0, A] - values[1, A] == pytest.approx(500)  # a load every day
    assert values[0, C] == pytest.approx(values[1, B] - 400)  # no freight, so it leaves empty


def test_a_thin_lane_is_worth_its_chance_and_not_a_sure_load():
    lanes = [("A", "A", 500, [0.05] * 14)]
    values, _ = value_table(history(), problem([truck("t", "B")], lanes=lanes))
    assert values[0, A] - values[1, A] == pytest.approx(0.05 * 500)


def test_with_no_past_the_open_loads_are_not_expected_to_repeat():
    fleet, loads = [truck("t", "A")], [load("x", "A", "B", 900, pickup=8 * DAY)]
    built = problem(fleet, loads, [("A", "B", 500, 0)])
    assert not value_table(history(fleet, loads), built)[0].any()


def test_the_network_stands_in_only_for_regions_with_no_past():
    lanes = [("A", "B"), ("B", "A")]
    moves = [move("t", *lanes[day % 2], -day * DAY + 1, revenue=700) for day in range(1, 15)]
    values, methods = value_table(history(moves=moves), shuttle_problem())
    assert methods == ["history", "history", "network"]
    assert values[0, A] - values[1, B] == pytest.approx(300)

    built = shuttle_problem()
    by_network = Settings.model_validate(
        built.settings.model_dump() | {"salvage": {"method": "network"}}
    )
    _, methods = value_table(history(moves=moves), replace(built, settings=by_network))
    assert methods == ["network"] * 3
