"""The rounds in which the first stage and the values of the future settle on each other."""

from dataclasses import dataclass

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints, totals
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.networks.first_stage import FirstStage
from dva_pipeline.planning.networks.network import (
    HUNDREDTHS,
    Flows,
    Kind,
    Links,
    Network,
    Solution,
    firm_network,
    horizon_links,
)
from dva_pipeline.planning.values.adp.backward import value_backward
from dva_pipeline.planning.values.adp.forward import roll_forward
from dva_pipeline.planning.values.adp.hindsight import Observation, disagreement, hindsight_margins
from dva_pipeline.planning.values.adp.ranks import Ranks
from dva_pipeline.planning.values.adp.sampling import Outlook
from dva_pipeline.planning.values.adp.value_function import Estimates

ROUNDS = 50
STEADYING = 4  # the step of round n is STEADYING / (STEADYING + n)
SETTLING_ROUNDS = 10  # before these have passed, the first stage is not worth a second opinion
TRUST_IN_HINDSIGHT = 0.5, 0.9  # when none of the next day's loads are booked, and when all are
SHRINKAGE = 0.05
# A larger fleet averages out more within one future, so it needs fewer.
MOST_FUTURES, FEWEST_FUTURES, TRUCKS_IN_ALL_FUTURES = 96, 8, 48_000
FUTURES_FOR_EACH_IN_HINDSIGHT, FEWEST_IN_HINDSIGHT = 16, 3


@dataclass(frozen=True)
class Learned:
    values: TruckValues
    expected: Flows  # the moves that the values stand for


def learn_values(stage: FirstStage) -> Learned:
    problem, outlook, rng = stage.problem, Outlook.of(stage.problem), stage.problem.rng()
    futures = int(np.clip(TRUCKS_IN_ALL_FUTURES / len(problem.fleet), FEWEST_FUTURES, MOST_FUTURES))
    foreseen = max(futures // FUTURES_FOR_EACH_IN_HINDSIGHT, FEWEST_IN_HINDSIGHT)
    ranks = _ranks(outlook)
    start, planned = _fractional_start(problem)
    estimates = Estimates.flat(start, outlook, ranks)
    observations: list[Observation] = []
    loaded = unloaded = np.zeros(1)
    for number in range(1, ROUNDS + 1):
        entering = _entering(planned, problem.firm_periods)
        rollout = roll_forward(outlook, ranks, estimates, entering, futures, rng)
        step = STEADYING / (STEADYING + number)
        estimates = estimates.toward(
            value_backward(outlook, ranks, estimates, rollout, planned), step
        )
        if number > SETTLING_ROUNDS:
            seen = hindsight_margins(outlook, estimates, rollout.offers, entering, foreseen)
            observations += [Observation(planned, margins) for margins in seen]
        values = _values(outlook, ranks, estimates, observations)
        planned = _planned(stage.solve(firm_network(problem, values)))
        weight = step if number > 1 else 1
        loaded = loaded + weight * (rollout.loaded - loaded)
        unloaded = unloaded + weight * (rollout.unloaded - unloaded)
    return Learned(values, _expected_flows(outlook, loaded, unloaded))


def _ranks(outlook: Outlook) -> Ranks:
    """Room for each region's own trucks, and for those that a few busy periods could draw."""
    busiest, fleet = outlook.demand().max(axis=0), outlook.problem.supply.sum(axis=0)
    wanted = 2.5 * busiest + 3 * np.sqrt(busiest) + fleet + 4
    return Ranks(np.minimum(wanted, fleet.sum() + 2).astype(np.int64))


def _fractional_start(problem: Problem) -> tuple[Floats, Ints]:
    """The fractional network's values, and where its firm periods leave the trucks."""
    ending, firm = TruckValues.flat(problem.salvage, problem.clock.horizon), problem.firm_periods
    solution = Network(
        problem, horizon_links(problem, problem.unbooked), ending, HUNDREDTHS
    ).solve()
    links, trucks = solution.flows.links, solution.flows.trucks
    early, arrival = links.period < firm, np.minimum(links.arrival, problem.clock.span - 1)
    arriving = totals(problem.grid, arrival[early], links.destination[early], trucks[early])
    planned = np.rint(arriving + problem.supply).astype(np.int64)
    planned[:firm] = 0
    return solution.margins.one_more, planned


def _planned(solution: Solution) -> Ints:
    """The trucks that wait in each firm period and region, and that reach each later one."""
    flows, grid = solution.flows, solution.network.problem.grid
    holds = flows.links.kind == Kind.HOLD
    waiting = totals(
        grid, flows.links.period[holds], flows.links.origin[holds], flows.trucks[holds]
    )
    return np.rint(solution.exits + waiting).astype(np.int64)


def _entering(planned: Ints, firm: int) -> Ints:
    """The planned trucks, less those that merely waited from the period before."""
    entering = planned.copy()
    entering[1 : firm + 1] -= planned[:firm]
    return entering


def _values(
    outlook: Outlook, ranks: Ranks, estimates: Estimates, observations: list[Observation]
) -> TruckValues:
    """The curves, moved part of the way to hindsight's level.

    The rollouts never see a load coming, so they underrate flexibility, and hindsight overrates
    it. The more notice a carrier's loads give, the nearer the truth lies to hindsight.
    """
    curves, firm = ranks.rectangular(estimates.curves), outlook.problem.firm_periods
    curves[:firm] = curves[:firm].clip(0)
    curves[:firm, :, -1] = 0
    curves = np.minimum.accumulate(curves, axis=2)
    if observations:
        trust = np.interp(outlook.notice(), (0, 1), TRUST_IN_HINDSIGHT)
        curves[firm:] += trust * disagreement(curves, observations)[firm:, :, None]
    curves[firm:] = _shrunk(curves[firm:], estimates.one_more[firm:], outlook.problem)
    return TruckValues(curves, firm)


def _shrunk(curves: Floats, one_more: Floats, problem: Problem) -> Floats:
    """The curves, drawn slightly toward each period's usual value.

    The first stage picks the highest values, and so those that were overrated. Every plan in a day
    applies this again, so short periods share it out.
    """
    trucks = problem.supply.sum(axis=0) + 0.5
    usual = np.average(one_more, axis=1, weights=trucks)[:, None, None]
    return usual + (1 - SHRINKAGE / problem.clock.periods_per_day) * (curves - usual)


def _expected_flows(outlook: Outlook, loaded: Floats, unloaded: Floats) -> Flows:
    problem = outlook.problem
    horizon, firm = problem.clock.horizon, problem.firm_periods
    period, origin, destination = np.nonzero(unloaded[firm:horizon])
    move, period = (origin, destination), period + firm
    kind = np.where(origin == destination, Kind.HOLD, Kind.EMPTY)
    arrival = period + problem.empty_periods[move]
    links = [Links(kind, period, *move, arrival, np.inf, -problem.empty_cost[move])]
    links += [outlook.options(t)[loaded[t] > 0] for t in range(horizon)]
    trucks = np.r_[unloaded[period, origin, destination], loaded[:horizon][loaded[:horizon] > 0]]
    return Flows(Links.join(links), trucks)
