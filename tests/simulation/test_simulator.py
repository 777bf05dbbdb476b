from datetime import date

import numpy as np
import polars as pl
import pytest

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.simulation.comparison import compare_replays
from dva_pipeline.simulation.replay import follow, replay_models, replay_rule
from dva_pipeline.simulation.rules import answer_calls
from dva_pipeline.simulation.scenario import Scenario
from dva_pipeline.simulation.simulator import Simulator
from tests.simulation.cases import SETTINGS, at, books, load, move, scenario, truck


def greedy_books(case):
    return books(compare_replays(case, {}), "greedy")


def leg(number, action, origin, destination, depart, load_id=None):
    return {
        "truck_id": "T",
        "leg": number,
        "action": action,
        "load_id": load_id,
        "origin": f"mile {origin}",
        "destination": f"mile {destination}",
        "destination_region": f"mile {round(destination, -2)}",
        "depart_at": at(depart),
    }


def followed(case, *legs):
    simulator = Simulator(case)
    promised = follow(simulator, pl.DataFrame(legs, schema_overrides={"load_id": pl.String}))
    answer_calls(simulator, promised)
    return simulator.moves()


def test_books_of_a_deadhead_and_a_load():
    row = greedy_books(scenario([truck("T", 0)], [load("L", 50, 350, pickup=1, revenue=1000)]))
    assert (row["revenue"], row["empty_miles"], row["loaded_miles"]) == (1000, 50, 300)
    assert row["profit"] == 1000 - 50 - 300
    assert row["idle_share"] == pytest.approx(1 - (2 + 12) / 48)


@pytest.mark.parametrize(
    "obstacle", [{"window": 0.5}, {"equipment": "reefer"}, {"booked": 6}, {"deliver_by": at(13.5)}]
)
def test_load_that_the_truck_cannot_meet_is_refused(obstacle):
    loads = [load("L", 50, 350, pickup=1, revenue=1000, **obstacle)]
    case = scenario([truck("T", 0, equipment="van")], loads)
    row = greedy_books(case)
    assert (row["loads_carried"], row["loads_refused"], row["profit"]) == (0, 1, 0)
    if "booked" not in obstacle:
        assert followed(case, leg(1, "load", 50, 350, 2, "L"))["status"].to_list() == ["empty"]


def test_move_under_way_at_the_end_counts_for_its_days_within():
    loads = [load("L", 0, 1500, pickup=25, revenue=2400, deliver=95)]
    assert greedy_books(scenario([truck("T", 0)], loads))["profit"] == (2400 - 1500) / 3


def test_greedy_prefers_profit_per_day_but_honours_a_commitment():
    long, short = load("long", 0, 1200, 1, 2200), load("short", 0, 300, 1, 900)
    assert replay_rule(scenario([truck("T", 0)], [long, short]), "greedy")["load_id"][0] == "short"
    owed = load("owed", 0, 300, 1, 10, committed=True)
    assert replay_rule(scenario([truck("T", 0)], [short, owed]), "greedy")["load_id"][0] == "owed"


def test_truck_carries_several_short_loads_in_a_day():
    loads = [load("out", 0, 100, 1, 900), load("back", 100, 0, 6, 500)]
    assert replay_rule(scenario([truck("T", 0)], loads), "greedy")["load_id"].to_list() == [
        "out",
        "back",
    ]


def test_dispatcher_moves_a_spare_truck_to_where_loads_usually_are():
    loads = [
        load(f"L{day}", 400, 0, 24 * day + 1, 900, booked=24 * day - 1) for day in range(-7, 2)
    ]
    comparison = compare_replays(scenario([truck("T", 0)], loads), {})
    assert books(comparison, "greedy")["profit"] == 0
    assert books(comparison, "dispatcher")["profit"] == 900 - 400 - 400


def test_legs_after_the_next_plan_are_left_to_it():
    case = scenario([truck("T", 0)], [load("L", 110, 0, pickup=30, revenue=900)])
    moves = followed(case, leg(1, "empty", 0, 110, 3), leg(2, "load", 110, 0, 30, "L"))
    assert moves.select("status", "depart_at", "arrive_at").rows() == [("empty", at(3), at(7.4))]


def test_call_between_plans_goes_to_a_truck_that_is_not_promised():
    call = load("call", 10, 300, pickup=5, revenue=900, booked=5)
    case = scenario([truck("T", 0)], [call, load("later", 0, 500, pickup=26, revenue=2000)])
    assert followed(case, leg(1, "hold", 0, 0, 0))["load_id"].to_list() == [None, "call"]
    assert followed(case, leg(1, "load", 0, 500, 26, "later")).is_empty()


def test_replanning_reaches_a_call_from_another_region():
    case = {"trucks": [truck("T", 0)], "loads": [load("L", 100, 400, 10, 900, booked=3)]}
    assert greedy_books(scenario(**case))["loads_carried"] == 0
    assert greedy_books(scenario(**case, replan=4))["loads_carried"] == 1


def test_empty_moves_take_whole_days_when_the_records_do():
    def arrival(window):
        case = scenario([truck("T", 0)], [load("L", 0, 100, 0.5, 900, window=window)])
        return followed(case, leg(1, "empty", 0, 700, 0))["arrive_at"].item()

    assert arrival(window=0.5) == at(48)
    assert arrival(window=12) == at(28)


def test_load_booked_later_cannot_change_earlier_moves():
    past = [load(f"P{day}", 0, 300, 24 * day + 1, 700, booked=24 * day - 1) for day in range(-9, 3)]

    def first_days(booked):
        prize = load("prize", 900, 0, pickup=49, revenue=9000, booked=booked)
        case = scenario([truck("T", 0)], [*past, prize], days=3)
        moves = replay_models(case, ["fractional-network"])["fractional-network"]
        return moves.filter(pl.col("depart_at") < at(48))

    assert first_days(booked=47).equals(first_days(booked=1000))
    assert "mile 900" not in first_days(booked=47)["destination"]
    assert "mile 900" in first_days(booked=-1)["destination"]


def test_history_of_carried_moves_is_replayed_as_calls_and_says_so():
    moves = [
        move("T", 300, 0, -20, -8, 700),
        move("T", 0, 200, 3, 11, 600),
        move("T", 500, 0, 25, 45, 900),
    ]
    comparison = compare_replays(scenario(moves=moves), {})
    actual, greedy = books(comparison, "actual"), books(comparison, "greedy")
    assert (actual["profit"], actual["empty_miles"]) == (400 - 300 + 400, 300)
    assert (greedy["profit"], greedy["loads_refused"]) == (400, 1)
    assert "flatters" in actual["notes"][0]


def test_history_with_refused_offers_is_not_said_to_flatter():
    loads = [load("A", 0, 200, 3, 600), load("B", 0, 300, 3, 500)]
    moves = [move("T", 0, 200, 3, 11, None, load_id="A")]
    actual = books(compare_replays(scenario([truck("T", 0)], loads, moves), {}), "actual")
    assert (actual["profit"], actual["loads_refused"]) == (400, 1)
    assert not any("flatters" in note for note in actual["notes"])


def test_plans_keep_to_the_wall_clock_when_clocks_change():
    records = scenario(
        [truck("T", 0)], [load("L", 0, 100, 1, 900), load("M", 0, 100, 130, 900)]
    ).records
    settings = SETTINGS.model_copy(update={"timezone": "America/Chicago"})
    case = Scenario.of(records, settings, date(2026, 3, 7), date(2026, 3, 8), 12)
    assert np.diff(case.clock.edges[:5]).tolist() == [12, 11, 12, 12]
    assert case.end == 47


def test_range_without_loads_is_refused_with_the_dates_that_have_them():
    with pytest.raises(DvaError, match=r"(?s)nothing to replay.*2026-02-20"):
        scenario([truck("T", 0)], [load("L", 0, 100, -240, 900, booked=-250)])
