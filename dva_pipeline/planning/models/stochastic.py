"""Formulation 9, sections 5.2 and 5.3: known moves now, and the k-th truck's value after them."""

import numpy as np

from dva_pipeline.planning.arrays import totals
from dva_pipeline.planning.instructions import plan_from_flows
from dva_pipeline.planning.network import (
    Flows,
    Kind,
    Links,
    Network,
    Solution,
    booked_links,
    empty_links,
    hold_links,
    join_flows,
)
from dva_pipeline.planning.plan import Plan
from dva_pipeline.planning.problem import Problem
from dva_pipeline.planning.ranking import Ranking, future_options, usual_moves
from dva_pipeline.planning.values import TruckValues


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
    """Eq. 68 in every period.

    The paper's supplies are certain because each move takes one period. A longer move ends among
    trucks that have not been dispatched yet, so these are expected as in an average week.
    """
    problem = ranking.problem
    usual = usual_moves(problem, range(problem.firm_periods, problem.clock.horizon))
    return ranking.values(totals(problem.grid, usual.arrival, usual.destination, usual.capacity))


def later_flows(ranking: Ranking, solution: Solution) -> Flows:
    """What the trucks are expected to do where the first stage leaves them."""
    return ranking.expected_flows(solution.exits)
