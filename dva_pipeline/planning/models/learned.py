"""Formulation 10's first stage, on truck values that are learned from sampled futures."""

from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.dispatch.instructions import plan_from_first_stage
from dva_pipeline.planning.dispatch.plan import Plan
from dva_pipeline.planning.networks.first_stage import FirstStage
from dva_pipeline.planning.networks.network import firm_network
from dva_pipeline.planning.values.adp.learn import learn_values


def solve(problem: Problem) -> Plan:
    stage = FirstStage(problem, problem.load_period < problem.firm_periods)
    if not problem.unbooked.any():
        # Every load in the horizon is known, so there is nothing to sample.
        values = TruckValues.flat(problem.salvage, problem.firm_periods)
        return plan_from_first_stage(stage, stage.solve(firm_network(problem, values)))
    learned = learn_values(stage)
    solution = stage.solve(firm_network(problem, learned.values))
    return plan_from_first_stage(stage, solution, learned.expected)
