"""Policies without a model: two rules of thumb, and how every policy answers a late call."""

from collections.abc import Callable

import numpy as np
import polars as pl

from dva_pipeline.backtest.rebalancing import rebalance
from dva_pipeline.backtest.simulator import Simulator
from dva_pipeline.planning.arrays import Floats, Ints
from dva_pipeline.planning.matching import Groups, candidate_pairs
from dva_pipeline.planning.travel import load_trips

_MEMORY_DAYS = 28  # of the dispatcher's feel for each region's loads


def greedy(simulator: Simulator) -> None:
    """Committed loads first, and then the best profit per day, deadhead included."""
    trucks = np.flatnonzero(simulator.fleet.free_at < simulator.next_plan)
    while len(trucks):
        trucks, loads = _best_first(simulator, trucks)
        simulator.haul(trucks, loads)
        # A truck that ends a short load before the next plan may take another.
        trucks = trucks[simulator.carried[loads]]
        trucks = trucks[simulator.fleet.free_at[trucks] < simulator.next_plan]


def dispatcher(simulator: Simulator) -> None:
    """As `greedy`, and then spare trucks go to nearby regions that are short of them."""
    greedy(simulator)
    geography, free_at = simulator.scenario.problem.geography, simulator.fleet.free_at
    region, hours = simulator.region, simulator.scenario.settings.plan.period_hours
    soon = np.bincount(region[free_at <= simulator.now + hours], minlength=geography.regions)
    idle = np.flatnonzero(free_at <= simulator.now)
    target = rebalance(region[idle], _loads_ahead(simulator), soon, geography.region_roads[0])
    leaving = target != region[idle]
    simulator.send_empty(idle[leaving], target[leaving])


RULES: dict[str, Callable[[Simulator], None]] = {"greedy": greedy, "dispatcher": dispatcher}


def answer_calls(simulator: Simulator, promised: Ints) -> None:
    """Give out the loads that are booked after one plan and gone before the next.

    In the order of the calls, each goes to the truck in its region that earns most on it, unless
    that truck is `promised` to a later load.
    """
    problem, known_from = simulator.scenario.problem, simulator.scenario.known_from
    loads = problem.loads
    calls = np.flatnonzero((known_from > simulator.now) & (loads.pickup_by < simulator.next_plan))
    unpromised = ~np.isin(np.arange(len(simulator.fleet)), promised)
    for load in calls[np.argsort(known_from[calls], kind="stable")]:
        near = simulator.region == problem.geography.region_of[loads.origin[load]]
        truck = np.flatnonzero(
            near & unpromised & (simulator.fleet.free_at <= loads.pickup_by[load])
        )
        if not len(truck):
            continue
        trips = load_trips(
            problem, simulator.fleet[truck], np.full(len(truck), load), known_from[load]
        )
        profit = np.where(trips.possible, loads.revenue[load] - trips.cost, -np.inf)
        if profit.max() > (-np.inf if loads.committed[load] else 0):
            simulator.haul(truck[[profit.argmax()]], np.array([load]))


def _best_first(simulator: Simulator, trucks: Ints) -> tuple[Ints, Ints]:
    problem, load = simulator.scenario.problem, simulator.open_loads()
    groups = Groups.of(simulator.fleet, trucks)
    due = load[problem.loads.pickup_at[load] < simulator.next_plan]
    group, load = candidate_pairs(problem, groups.trucks, due)
    trips = load_trips(problem, groups.trucks[group], load, simulator.now)
    profit, committed = problem.loads.revenue[load] - trips.cost, problem.loads.committed[load]
    periods = problem.clock.whole_periods(trips.end_at - trips.leave_at)
    wanted = trips.possible & (trips.pickup_at < simulator.next_plan) & (committed | (profit > 0))
    order = np.lexsort((-profit / periods, ~committed))

    left, group_of = groups.size.tolist(), {}
    for pair in order[wanted[order]]:
        if left[group[pair]] and load[pair] not in group_of:
            left[group[pair]] -= 1
            group_of[load[pair]] = group[pair]
    chosen = np.array(list(group_of.items()), dtype=np.int64).reshape(-1, 2)
    return groups.pick(chosen[:, 1]), chosen[:, 0]


def _loads_ahead(simulator: Simulator) -> Floats:
    """Each region's loads in a coming period: those usual at this time of day, or those booked."""
    scenario, now = simulator.scenario, simulator.now
    geography, loads = scenario.problem.geography, scenario.problem.loads
    hours = scenario.settings.plan.period_hours
    span = min(24, 2 * hours)
    recent = scenario.loads.filter(
        pl.col("pickup_at").is_between(
            scenario.moment(now - 24 * _MEMORY_DAYS), scenario.moment(now)
        ),
        pl.col("known_from") <= scenario.moment(now),
    )
    ago = now - recent.select(scenario.clock.hours("pickup_at")).to_series().to_numpy()
    origin = geography.region_index(recent["origin_region"])[-ago % 24 < span]
    days = max(1, np.ceil(ago.max(initial=0) / 24))
    usual = np.bincount(origin, minlength=geography.regions) / days * hours / span

    booked = simulator.open_loads()
    booked = booked[(loads.pickup_at[booked] - now) // hours == 1]
    waiting = np.bincount(geography.region_of[loads.origin[booked]], minlength=geography.regions)
    return np.maximum(usual, waiting)
