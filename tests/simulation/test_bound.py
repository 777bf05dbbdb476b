import importlib
from itertools import permutations
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from benchmarks.worlds import read_world
from dva_pipeline.domain.settings import Settings
from dva_pipeline.simulation.bound import hindsight_bound
from dva_pipeline.simulation.comparison import compare, compare_replays
from dva_pipeline.simulation.simulator import Simulator
from tests.simulation.cases import books, load, scenario, truck

SHARED = Path(__file__).parents[3] / "shared"


def awkward_case(seed):
    """Wide and shut windows, losses, late bookings, mixed rates, and distances with short cuts."""
    rng = np.random.default_rng(seed)
    whole_days = seed % 3 == 0
    miles = [int(mile) for mile in rng.choice(range(0, 800, 100 if whole_days else 10), 4, False)]

    def anywhere():
        return miles[rng.integers(4)]

    loads = [
        load(
            f"L{number}",
            anywhere(),
            anywhere(),
            pickup=24 * int(rng.integers(3)) + (0.5 if whole_days else rng.uniform(0, 23)),
            revenue=rng.uniform(0, 1500),
            window=0.5 if whole_days else float(rng.choice([0, 5, 40])),
            booked=float(rng.choice([-2, -2, 10])),
            equipment=str(rng.choice(["van", "van", "reefer"])),
        )
        for number in range(5)
    ]
    distances = [
        {
            "origin": f"mile {a}",
            "destination": f"mile {b}",
            "miles": rng.uniform(50, 700),
            "hours": rng.uniform(2, 30),
        }
        for a, b in permutations(miles, 2)
        if rng.random() < 0.5
    ]
    trucks = [truck("T", anywhere(), rng.uniform(0, 5), equipment="van", empty_per_mile=0.5)]
    return scenario(trucks, loads, distances=distances, days=3)


def itinerary_moves(case, order, rng):
    """The truck tries the loads in that order, sometimes by way of another place."""
    simulator, only = Simulator(case), np.array([0])
    loads, places = case.problem.loads, np.unique(case.problem.loads.destination)
    for number in order:
        if rng.random() < 0.3:
            simulator.send_empty(only, rng.choice(places, 1))
        while simulator.period < case.clock.horizon:
            simulator.haul(only, np.array([number]))
            if simulator.carried[number] or loads.pickup_by[number] < simulator.next_plan:
                break
            simulator.period += 1
        if simulator.period == case.clock.horizon:
            break
    return simulator.moves()


@pytest.mark.parametrize("seed", range(18))
def test_no_policy_exceeds_the_bound(seed):
    case, rng = awkward_case(seed), np.random.default_rng(seed)
    by_time = np.argsort(case.problem.loads.pickup_by)
    tries = {str(n): itinerary_moves(case, by_time[rng.random(5) < 0.6], rng) for n in range(8)}
    comparison = compare_replays(case, tries)
    bound = books(comparison, "bound")["profit"]
    assert comparison.summary["profit"].max() <= bound + 0.02  # the books round each day
    assert hindsight_bound(case, most_arcs=1) >= bound


def test_bound_takes_a_losing_load_on_the_way_to_a_good_one():
    loads = [
        load("tempting", 0, 100, pickup=0.5, revenue=400, window=0.5),
        load("losing", 0, 900, pickup=0.5, revenue=800, window=0.5),
        load("good", 900, 800, pickup=48.5, revenue=3000, window=0.5),
    ]
    assert hindsight_bound(scenario([truck("T", 0)], loads, days=3)) == -100 + 2900


def test_bound_allows_one_truck_many_laps_within_a_window():
    loads = [load(f"L{lap}", 0, 10, pickup=1, revenue=100, window=20) for lap in range(6)]
    comparison = compare_replays(scenario([truck("T", 0)], loads), {})
    assert books(comparison, "greedy")["profit"] == 6 * 90 - 5 * 10
    assert books(comparison, "bound")["profit"] >= 6 * 90 - 5 * 10


def test_short_cut_in_the_distances_file_cannot_beat_the_bound():
    distances = [
        {"origin": "mile 0", "destination": "mile 10", "miles": 10.0},
        {"origin": "mile 10", "destination": "mile 500", "miles": 10.0},
    ]
    loads = [load("L", 500, 10, pickup=22, revenue=1000, miles=100.0)]
    case = scenario([truck("T", 0)], loads, distances=distances)
    simulator, only = Simulator(case), np.array([0])
    simulator.send_empty(only, case.problem.loads.destination)
    simulator.haul(only, only)
    comparison = compare_replays(case, {"detour": simulator.moves()})
    assert books(comparison, "detour")["profit"] == 1000 - 100 - 500
    assert books(comparison, "bound")["profit"] == pytest.approx(400, abs=0.02)


@pytest.mark.skipif(not (SHARED / "referee").is_dir(), reason="../shared/referee is absent")
def test_bound_and_greedy_rule_agree_with_the_referee(monkeypatch):
    monkeypatch.syspath_prepend(SHARED / "referee")
    folder = SHARED / "worlds" / "small"
    expected = importlib.import_module("world").World.read(folder).hindsight_bound()
    carrier = read_world(folder)
    summary = compare(carrier.records(), Settings(), carrier.start, carrier.last_day, []).summary
    # The referee rounds miles to whole numbers.
    assert summary.filter(policy="bound")["profit"].item() == pytest.approx(expected, rel=1e-4)
    assert (
        summary.filter(policy="greedy").select(pl.col("percent_of_bound").round(1)).item() == 33.7
    )
