from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.records import DISTANCES, conform
from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.build import build_problem
from dva_pipeline.planning.core.clock import Clock
from dva_pipeline.planning.core.demand import demand_records
from dva_pipeline.planning.core.fleet import current_fleet
from dva_pipeline.planning.core.records import Records
from dva_pipeline.planning.night import plan_night
from tests.planning.cases import at, history, load, move, problem, settings, truck


def whereabouts(past):
    return current_fleet(past, settings()).select("truck_id", "location", "available_at").rows()


def test_a_move_after_the_snapshot_moves_its_truck_on():
    past = history(
        trucks=[truck("1", "A", as_of=at(-10)), truck("2", "A", as_of=at(-10))],
        moves=[move("1", "A", "B", -5), move("2", "A", "C", -30), move("sold", "A", "C", -5)],
    )
    assert whereabouts(past) == [("1", "B", at(15)), ("2", "A", at(0))]


def test_with_no_snapshot_trucks_are_where_they_last_went_until_they_retire():
    moves = [
        move("1", "A", "B", -90),
        move("1", "B", "C", -2, arrive_at=None),  # 400 miles at 500 a day
        move("retired", "A", "B", -22 * 24),
    ]
    assert whereabouts(history(moves=moves)) == [("1", "C", at(-2 + 19.2))]


def test_no_trucks_is_an_error_that_names_the_fix():
    with pytest.raises(DvaError, match="Ingest a trucks file"):
        current_fleet(history(loads=[load("x", "A", "B", 900)]), settings())


def open_loads(past, chosen):
    return Records.of(replace(past, trucks=history(trucks=[truck("1", "A")]).trucks), chosen).loads


def test_a_load_is_open_until_it_is_carried_cancelled_or_past_its_window():
    loads = [
        load("waiting", "A", "B", 900, pickup=-1),
        load("no window", "A", "B", 900, pickup=-11, pickup_by=None),
        load("no window, late", "A", "B", 900, pickup=-13, pickup_by=None),
        load("late", "A", "B", 900, pickup=-3),
        load("cancelled", "A", "B", 900, cancelled=True),
        load("carried", "A", "B", 900),
    ]
    past = history(loads=loads, moves=[move("1", "A", "B", -1, revenue=900, load_id="carried")])
    assert open_loads(past, settings())["load_id"].to_list() == ["no window", "waiting"]


def test_a_load_with_no_price_gets_the_usual_rate_and_none_at_all_is_an_error():
    unpriced = load("new", "A", "C", 0) | {"revenue": None}
    past = history(loads=[load("old", "A", "B", 1000, pickup=-99), unpriced])
    assert open_loads(past, settings())["revenue"].to_list() == pytest.approx([2000])
    with pytest.raises(DvaError, match="revenue_per_load"):
        open_loads(history(loads=[unpriced]), settings())


def test_moves_measure_demand_only_on_days_that_have_no_loads():
    moves = [move("1", "A", "B", -24 * day, revenue=900) for day in (1, 2, 3, 4)]
    loads = [load("x", "B", "C", 700, pickup=-24), load("y", "B", "C", 700)]
    past = history(loads=loads, moves=[*moves, move("2", "C", "A", -72)])
    demand = demand_records(past, settings()).sort("pickup_at")
    assert demand["origin"].to_list() == ["A", "A", "A", "B", "B"]
    assert demand["contribution"].to_list() == pytest.approx([500, 500, 500, 300, 300])


@pytest.mark.parametrize(("days_of_moves", "invisible"), [(4, True), (1, False)])
def test_a_run_says_when_refused_freight_is_invisible(days_of_moves, invisible):
    moves = [move("1", "A", "B", -24 * day, revenue=900) for day in range(1, days_of_moves + 1)]
    loads = [load("x", "B", "C", 700, pickup=-24), load("y", "B", "C", 700)]
    night = plan_night(history(loads=loads, moves=moves), settings().with_model("assignment"))
    warnings = " ".join(night.tables()["runs"]["warnings"][0])
    assert ("refused freight is invisible" in warnings) == invisible
    assert ("under two weeks long" in warnings) == (days_of_moves == 4)


def test_the_carriers_own_distances_override_the_map_in_both_directions():
    given = pl.DataFrame({"origin": ["A", "?"], "destination": ["B", "C"], "miles": [520, 9]})
    past = history([truck("1", "A")], [load("x", "A", "B", 900)])
    built = build_problem(replace(past, distances=conform(given, DISTANCES)), None, settings())
    assert built.empty_cost == pytest.approx(
        np.array([[0, 520, 800], [520, 0, 400], [800, 400, 0]])
    )
    assert built.empty_periods.tolist() == [[1, 2, 2], [2, 1, 1], [2, 1, 1]]


def test_a_truck_that_arrives_by_a_periods_start_can_leave_in_it():
    trucks = [truck(str(hour), "A", free=hour) for hour in (-5, 6, 23, 24, 24.1)]
    assert problem(trucks).supply[:3, 0].tolist() == [2, 2, 1]


def test_daily_periods_follow_the_wall_clock_across_daylight_saving():
    saturday = datetime(2026, 10, 31, 11, tzinfo=UTC)
    clock = Clock.starting(saturday, Settings(timezone="America/Chicago"))
    assert clock.edges[:3].tolist() == [0, 25, 49]


def test_periods_are_firm_while_nearly_all_their_loads_are_booked():
    loads = [load(str(day), "A", "B", 900, pickup=24 * day + 1) for day in range(4)]
    assert problem([truck("1", "A")], loads, [("A", "B", 500, [0, 0.1, 0.5])]).firm_periods == 2
    assert problem([truck("1", "A")], loads, [("A", "B", 500, [3, 0])]).firm_periods == 1
