"""Formulation 10: real drivers and loads first, and then section 5.3's value of the k-th truck."""

from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.models.instructions import plan_from_first_stage
from dva_pipeline.planning.models.stochastic import later_flows, stochastic_values
from dva_pipeline.planning.networks.first_stage import FirstStage
from dva_pipeline.planning.networks.network import firm_network
from dva_pipeline.planning.values.queues import with_queues
from dva_pipeline.planning.values.ranking import Ranking, future_options


def solve(problem: Problem) -> Plan:
    ranking = Ranking.of(problem, future_options(problem), problem.salvage)
    stage = FirstStage(problem, problem.load_period < problem.firm_periods)
    solution = stage.solve(firm_network(problem, with_queues(problem, stochastic_values(ranking))))
    return plan_from_first_stage(stage, solution, later_flows(ranking, solution))
