"""Formulation 9, sections 5.2 and 5.3: known moves now, and the k-th truck's value after them."""

from dataclasses import replace

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, totals
from dva_pipeline.planning.core.links import Flows, Kind, Links
from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.models.instructions import plan_from_flows
from dva_pipeline.planning.networks.network import (
    Network,
    Solution,
    booked_links,
    empty_links,
    hold_links,
    join_flows,
)
from dva_pipeline.planning.values.ranking import Ranking, future_options, usual_moves

SLACK = 2  # standard deviations by which a region may have more trucks than usual


def solve(problem: Problem) -> Plan:
    options, nothing = future_options(problem), np.zeros(problem.grid)
    if problem.settings.models.stochastic.stages == "two":
        ranking = Ranking.of(problem, options[options.kind != Kind.EMPTY], nothing)
        values = ranking.values(ahead=nothing)
    else:
        ranking = Ranking.of(problem, options, problem.salvage)
        values = stochastic_values(ranking)
    return ranked_plan(ranking, values)


def ranked_plan(ranking: Ranking, values: TruckValues) -> Plan:
    """Figure 5: the known moves of the firm periods, and then an arc for each further truck."""
    problem, firm = ranking.problem, range(values.firm_periods)
    known = Links.join(
        [
            booked_links(problem, problem.load_period < firm.stop),
            empty_links(problem, firm),
            hold_links(problem, firm),
        ]
    )
    solution = Network(problem, known, values).solve()
    flows = join_flows(solution.flows, later_flows(ranking, solution))
    return plan_from_flows(problem, flows, solution.margins, solution.objective, values)


def stochastic_values(ranking: Ranking) -> TruckValues:
    """The k-th truck's value in every period and region, as `Ranking.curves` defines it.

    The paper's supplies are certain because each move takes one period. A longer move ends among
    trucks that have not been dispatched yet, so these are expected as in an average week.
    """
    problem = ranking.problem
    usual = usual_moves(problem, range(problem.firm_periods, problem.clock.horizon))
    ahead = totals(problem.grid, usual.arrival, usual.destination, usual.capacity)
    return _without_herding(ranking, ranking.values(ahead), ahead)


def _without_herding(ranking: Ranking, values: TruckValues, ahead: Floats) -> TruckValues:
    """The values, but that no empty move pays for a truck that a region has no use for.

    A salvage value is an average over the trucks that are usually there. Eq. 68 promises it to any
    number, so that where moves are cheap the whole fleet would head for the best region.
    """
    problem, options = ranking.problem, ranking.options
    usual = usual_moves(problem, range(problem.clock.span))
    useful = np.maximum(
        totals(problem.grid, usual.period, usual.origin, usual.capacity),
        totals(problem.grid, options.period, options.origin, options.capacity),
    )
    room = np.minimum(useful + SLACK * np.sqrt(useful) + 1 - ahead, len(problem.fleet)).clip(1)
    almost_cost = np.maximum(problem.empty_cost - 0.02, 0)  # so that staying wins the tie
    elsewhere = np.array([(hold[:, None] + almost_cost).min(axis=0) for hold in ranking.floor])
    loss = ranking.floor - elsewhere
    loss[: values.firm_periods] = 0
    rank = np.arange(max(values.curves.shape[2], int(room.max()) + 2))
    curves = values.curves[:, :, np.minimum(rank, values.curves.shape[2] - 1)]
    return replace(values, curves=curves - (rank >= room[:, :, None]) * loss[:, :, None])


def later_flows(ranking: Ranking, solution: Solution) -> Flows:
    """What the trucks are expected to do where the first stage leaves them."""
    return ranking.expected_flows(solution.exits)
