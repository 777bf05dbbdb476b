"""Formulation 2, section 2.1: one job for each driver, and then the salvage value."""

from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.models.instructions import plan_from_first_stage
from dva_pipeline.planning.networks.first_stage import FirstStage
from dva_pipeline.planning.networks.network import firm_network
from dva_pipeline.planning.values.end_effects import capped_values
from dva_pipeline.planning.values.queues import has_forecast, known_loads_alone, with_queues


def solve(problem: Problem) -> Plan:
    """Figure 2 with a node for each driver, or with no history the plain best matching."""
    if has_forecast(problem):
        values = with_queues(problem, capped_values(problem, problem.firm_periods))
        stage = FirstStage(problem, problem.load_period < problem.firm_periods, chains=False)
    else:
        problem, values = known_loads_alone(problem)
        every = problem.load_period < problem.clock.horizon
        stage = FirstStage(problem, every, chains=False, repositions=False)
    return plan_from_first_stage(stage, stage.solve(firm_network(problem, values)))
