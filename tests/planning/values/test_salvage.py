import re
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pytest

from dva_pipeline.domain.settings import Settings
from dva_pipeline.planning.core.build import build_problem
from dva_pipeline.planning.core.problem import Activity
from dva_pipeline.planning.models import solve
from dva_pipeline.planning.night import forecast_demand, plan_night
from dva_pipeline.planning.values.marginal import marginal_activity
from dva_pipeline.planning.values.salvage import backward_recursion, salvage_values
from dva_pipeline.simulation.carriers import Profile, generate_carrier
from tests.planning.cases import history, load, move, problem, settings, truck

A, B, C = range(3)
DAY, WEEK = 24, 168


def activity(*rows):
    """Rows of slot, origin, destination, periods, loaded, trucks and gain."""
    return Activity(*map(np.array, zip(*rows, strict=True)))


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


def carrier_closed_on_holidays(start):
    """Ten trucks with weekday freight between three regions, known at 06:00 on `start`."""
    closed = {date(2026, *day) for day in [(7, 3), (9, 7), (11, 26), (12, 25)]}
    lanes = [("A", "B"), ("B", "A"), ("B", "C"), ("C", "B")] * 2
    now = datetime(*start.timetuple()[:3], 6, tzinfo=UTC)
    days = [now - timedelta(days=back) for back in range(1, 183)]
    loads = [
        load(f"{day} {number}", *lane, 900, pickup_at=day, pickup_by=day, booked_at=day)
        for day in days
        if day.weekday() < 5 and day.date() not in closed
        for number, lane in enumerate(lanes)
    ]
    return replace(history([truck(f"t{n}", "B") for n in range(10)], loads), known_at=now)


@pytest.mark.parametrize("method", ["network", "marginal"])
def test_neither_the_horizon_nor_a_holiday_in_it_moves_a_days_earnings(method):
    monday, before_christmas = date(2026, 12, 7), date(2026, 12, 14)
    pasts = {start: carrier_closed_on_holidays(start) for start in (monday, before_christmas)}
    earnings = []
    for start, days in [
        (monday, 5),
        (monday, 6),
        (monday, 7),
        (monday, 14),
        (before_christmas, 14),
    ]:
        using = Settings.model_validate(
            settings(horizon_days=days).model_dump() | {"salvage": {"method": method}}
        )
        forecast = forecast_demand(pasts[start], using)
        values, _ = value_table(pasts[start], build_problem(pasts[start], forecast, using))
        earnings.append((values[0] - values[7]).mean() / 7)
    on_christmas = forecast.table.filter(period=11)["expected_loads"].sum()
    assert on_christmas < 3  # of the usual 8
    assert max(earnings) < 1.05 * min(earnings)
    if method == "network":  # every load is carried, for 500, on five days in seven
        assert earnings[0] == pytest.approx(8 * 500 * 5 / 7 / 10, rel=0.05)


@pytest.mark.parametrize("ahead", [0, 1, 3])
def test_an_extra_truck_earns_what_the_others_leave(ahead):
    """Two kinds of day trip from A, of which the trucks ahead take the best."""
    lanes = [("A", "A", 700, [1.5] * 14), ("A", "A", 300, [2] * 14)]
    built = problem([truck("t", "A")], lanes=lanes)
    rich, poor = np.random.default_rng(0).poisson([1.5, 2], (200_000, 2)).T
    simulated = np.select([rich > ahead, rich + poor > ahead], [700, 300]).mean()

    values = backward_recursion(marginal_activity(built, np.full((7, 3), float(ahead))), 7, 3, 21)
    assert values[0, A] - values[1, A] == pytest.approx(simulated, rel=0.01)


def test_a_marginal_truck_is_worth_less_where_trucks_outnumber_loads():
    def first_days(method):
        lanes = [("A", "B", 500, [2] * 14), ("B", "A", 500, [2] * 14)]
        using = Settings.model_validate(settings().model_dump() | {"salvage": {"method": method}})
        built = problem([truck(f"t{n}", "AB"[n % 2]) for n in range(20)], lanes=lanes, using=using)
        values, methods = value_table(history(), built)
        assert methods == [method] * 3
        return (values[0, A] - values[7, A]) / 7

    assert first_days("network") == pytest.approx(4 * 500 / 20, rel=0.05)
    assert first_days("marginal") < 5


def test_each_day_more_of_the_salvage_horizon_adds_a_days_earnings():
    for days in (8, 30):
        using = Settings.model_validate(
            settings().model_dump() | {"salvage": {"days_past_horizon": days}}
        )
        values, _ = value_table(history(), shuttle_problem(using=using))
        assert values[0, A] == pytest.approx(500 * (14 + days))


@pytest.mark.parametrize(
    ("method", "period_hours"), [("history", 24), ("history", 8), ("network", 24), ("marginal", 24)]
)
def test_the_cookbooks_query_recomputes_the_published_values(method, period_hours):
    cookbook = (Path(__file__).parents[3] / "docs" / "cookbook.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"salvage value come from\?\s+```sql(.*?)```", cookbook, re.DOTALL)
    # The clocks go back within the salvage horizon.
    profile = Profile(regions=6, trucks=12, history_days=35, start=date(2026, 10, 19))
    using = Settings.model_validate(
        {
            "timezone": "America/Chicago",
            "plan": {"model": "transportation", "period_hours": period_hours},
            "salvage": {"method": method},
        }
    )
    tables = plan_night(generate_carrier(profile).history(), using).tables()
    shares = tables["salvage_moves"].group_by("period_start", "origin").agg(pl.col("share").sum())
    assert shares["share"].to_numpy() == pytest.approx(np.ones(36 * 24 // period_hours * 6))

    client = duckdb.connect()
    client.execute("CREATE MACRO newest_plan() AS 1")
    client.register("salvage_moves", tables["salvage_moves"].with_columns(plan_date=1))
    published = tables["salvage_values"].with_columns(plan_date=1)
    for row in (0, 9, len(published) - 1):
        client.register("salvage_values", published[row])
        (recomputed,) = client.sql(recipe).pl()["recomputed"]
        assert recomputed == pytest.approx(published["value"][row], abs=1e-6)


def test_queues_keep_a_fleet_from_a_town_with_two_loads_a_week():
    fleet = [truck(f"t{n}", "A") for n in range(6)]
    lanes = [("A", "A", 300, 5), ("B", "B", 2500, 0.3)]
    using = Settings.model_validate(
        settings("assignment-stochastic").model_dump() | {"salvage": {"method": "marginal"}}
    )
    built = problem(fleet, lanes=lanes, using=using)
    flows = solve(salvage_values(history(), built).attach(built)).flows
    sent = flows.trucks[(flows.links.period == 0) & (flows.links.destination == B)].sum()
    assert 1 <= sent <= 2
