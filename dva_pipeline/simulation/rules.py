"""Policies without a model: two rules of thumb, and how every policy answers a late call."""

from collections.abc import Callable

import numpy as np
import polars as pl

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.core.clock import SECOND
from dva_pipeline.planning.networks.matching import Groups, candidate_pairs
from dva_pipeline.planning.travel.trips import load_trips
from dva_pipeline.simulation.rebalancing import rebalance
from dva_pipeline.simulation.simulator import Simulator

_MEMORY_DAYS = 28  # of the dispatcher's feel for each region's loads


def greedy(simulator: Simulator) -> Ints:
    """Takes the next day's committed loads, then the best by profit per day with the deadhead.

    Like every policy, it gives the trucks that it has promised to a load after the next plan.
    """
    until = simulator.next_plan + 24 - simulator.scenario.clock.period_hours
    loads = simulator.open_loads()
    loads = loads[simulator.scenario.problem.loads.pickup_at[loads] < until]
    trucks = np.arange(len(simulator.fleet))
    promised = trucks[:0]
    # A truck that ends a short load may take another.
    while len(trucks := trucks[simulator.fleet.free_at[trucks] < until]):
        trucks, taken, leave_at = _best_first(simulator, trucks, loads, until)
        due = leave_at < simulator.next_plan
        simulator.haul(trucks[due], taken[due])
        promised = np.r_[promised, trucks[~simulator.carried[taken]]]
        trucks, loads = trucks[simulator.carried[taken]], np.setdiff1d(loads, taken)
    return promised


def dispatcher(simulator: Simulator) -> Ints:
    """As `greedy`, and then spare trucks go to nearby regions that are short of them."""
    promised = greedy(simulator)
    geography, free_at = simulator.scenario.problem.geography, simulator.fleet.free_at
    region, hours = simulator.region, simulator.scenario.settings.plan.period_hours
    soon = np.bincount(region[free_at <= simulator.now + hours], minlength=geography.regions)
    idle = np.setdiff1d(np.flatnonzero(free_at <= simulator.now), promised)
    target = rebalance(region[idle], _loads_ahead(simulator), soon, geography.region_roads[0])
    leaving = target != region[idle]
    simulator.send_empty(idle[leaving], target[leaving])
    return promised


RULES: dict[str, Callable[[Simulator], Ints]] = {"greedy": greedy, "dispatcher": dispatcher}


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


def _best_first(
    simulator: Simulator, trucks: Ints, load: Ints, until: float
) -> tuple[Ints, Ints, Floats]:
    """Trucks, their loads, and when each must leave."""
    problem, groups = simulator.scenario.problem, Groups.of(simulator.fleet, trucks)
    group, load = candidate_pairs(problem, groups.trucks, load)
    trips = load_trips(problem, groups.trucks[group], load, simulator.now)
    profit, committed = problem.loads.revenue[load] - trips.cost, problem.loads.committed[load]
    days = np.ceil((trips.end_at - trips.leave_at - SECOND) / 24).clip(1)
    wanted = trips.possible & (trips.pickup_at < until) & (committed | (profit > 0))
    order = np.lexsort((-profit / days, ~committed))

    left, pair_of = groups.size.tolist(), {}
    for pair in order[wanted[order]]:
        if left[group[pair]] and load[pair] not in pair_of:
            left[group[pair]] -= 1
            pair_of[load[pair]] = pair
    chosen = np.array(list(pair_of.values()), dtype=np.int64)
    return groups.pick(group[chosen]), load[chosen], trips.leave_at[chosen]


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
