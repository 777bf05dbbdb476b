import numpy as np
import pytest

from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.build import build_problem
from dva_pipeline.planning.night import plan_night
from dva_pipeline.planning.values.history_activity import historical_activity, past_moves
from dva_pipeline.planning.values.salvage import salvage_values
from tests.planning.cases import MILEPOSTS, history, move, settings, truck

A, B, C = range(3)
DAY, WEEK = 24, 168


def week_of(past):
    built = build_problem(past, None, settings())
    found = historical_activity(past_moves(past, built), built)
    columns = found.slot, found.origin, found.destination, found.periods, found.loaded
    return {
        key: trucks
        for *key, trucks in zip(*columns, found.trucks, strict=True)
        for key in [tuple(key)]
    }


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


def test_moves_that_start_in_one_period_count_as_one():
    day = [
        move("t", "A", "B", -WEEK + 1, hours=3),
        move("t", "B", "C", -WEEK + 5, hours=25, revenue=1000),
        move("t", "C", "B", -WEEK + DAY + 8, hours=2, revenue=500),
    ]
    past = history(moves=day)
    built = build_problem(past, None, settings())
    found = historical_activity(past_moves(past, built), built)
    driven = found[found.loaded]
    assert (driven.origin.tolist(), driven.destination.tolist()) == ([A, C], [C, B])
    assert driven.periods.tolist() == [1, 1]
    assert driven.gain == pytest.approx([1000 - 800, 500 - 400])
    assert found.trucks @ found.periods == 7


def working_fleet(rng, longest_hours, trucks=8, weeks=12):
    """Moves from 2 hours long, and the money that they made."""
    moves, earned = [], 0.0
    for number in range(trucks):
        hour, here = -weeks * WEEK + rng.uniform(0, 3), rng.choice(list(MILEPOSTS))
        while hour < -DAY:
            hours = np.exp(rng.uniform(np.log(2), np.log(longest_hours)))
            there = rng.choice(list(MILEPOSTS))
            cost = abs(MILEPOSTS[here] - MILEPOSTS[there])
            revenue = cost + 300 + 15 * hours if rng.random() < 0.8 else None
            moves.append((f"t{number}", here, there, hour, hours, revenue))
            earned += (revenue or 0) - cost
            hour, here = hour + hours + rng.exponential(longest_hours / 6), there
    return moves, earned


def truck_days(moves, shift=0.0):
    """From each truck's first departure until now, or until its last arrival if that is later."""
    first = {name: hour for name, _, _, hour, *_ in reversed(moves)}
    last = {name: hour + hours for name, _, _, hour, hours, _ in moves}
    return sum(max(last[name] + shift, 0) - first[name] - shift for name in first) / DAY


def daily_earnings(moves, period_hours=24):
    past = history([truck("t0", "A")], moves=moves)
    built = build_problem(past, None, settings(period_hours=period_hours))
    values = salvage_values(past, built).attach(built).salvage
    return (values[0, A] - values[WEEK // period_hours, A]) / 7


@pytest.mark.parametrize("seed", range(6))
def test_a_truck_day_earns_what_the_fleet_earned_whatever_the_clock_times(seed):
    rng = np.random.default_rng(seed)
    moves, earned = working_fleet(
        rng, longest_hours=[8, 30, 96][seed % 3], weeks=[5, 12, 24][seed % 3]
    )
    for shift in rng.uniform(0, DAY, 2):
        shifted = [move(*row[:3], row[3] + shift, *row[4:]) for row in moves]
        implied = daily_earnings(shifted, period_hours=[24, 6][seed // 3])
        assert implied == pytest.approx(earned / truck_days(moves, shift), rel=0.03)


@pytest.mark.parametrize(("leaves", "hours"), [(0.5, 22.5), (8, 20), (8, 24.5)])
def test_a_daily_trip_takes_a_day_even_if_the_next_leaves_just_before_it_ends(leaves, hours):
    ends = ["AB", "BA"]
    moves = [move("t", *ends[day % 2], leaves - day * DAY, hours, 501) for day in range(1, 57)]
    assert daily_earnings(moves) == pytest.approx(101, rel=0.01)


def test_empty_moves_that_were_not_recorded_take_no_extra_time():
    moves, earned = working_fleet(np.random.default_rng(0), longest_hours=30)
    loaded = [move(*row) for row in moves if row[5] is not None]
    # Two empty moves in a row are seen as one that is shorter.
    assert 0.97 < daily_earnings(loaded) / (earned / truck_days(moves)) < 1.12


def test_moves_without_a_truck_fill_the_gaps_that_they_fit():
    loads = [
        move("t", *lane, 1 - (6 - day) * DAY, revenue=900)
        for day, lane in enumerate(["AB", "BC", "CA", "AB"])
    ]
    nameless = [row | {"truck_id": None} for row in loads]
    assert week_of(history(moves=[loads[0], *nameless[1:3], loads[3]])) == week_of(
        history(moves=loads)
    )


def test_moves_that_no_truck_can_have_made_are_warned_of():
    own = [move("t", "A", "A", 1 - day * DAY, revenue=900) for day in range(1, 15)]
    brokered = [move(None, "A", "B", 1 - day * DAY, revenue=9000) for day in (3, 5)]

    def warnings(moves):
        night = plan_night(history([truck("t", "A")], moves=moves), settings("transportation"))
        return [text for text in night.tables()["runs"]["warnings"][0] if "truck_id" in text]

    assert warnings(own) == []
    assert "2 of the 16 recent moves" in warnings(own + brokered)[0]
    assert "2 of the 2 recent moves" in warnings(brokered)[0]


def test_only_the_weeks_in_the_window_count():
    moves = [
        move("t", "A", "A", 1 - day * DAY, revenue=100 if day <= 14 else 400)
        for day in range(1, 29)
    ]
    past = history([truck("t", "A")], moves=moves)
    for weeks, earned in [(2, 100), (4, 250)]:
        using = Settings.model_validate(
            settings().model_dump() | {"salvage": {"history_weeks": weeks}}
        )
        built = build_problem(past, None, using)
        values = salvage_values(past, built).attach(built).salvage
        assert values[0, A] - values[1, A] == pytest.approx(earned)
