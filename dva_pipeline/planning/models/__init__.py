"""One file for each formulation. Each has `solve(problem: Problem) -> Plan`."""

from importlib import import_module

from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch.plan import Plan
from dva_pipeline.planning.values.end_effects import check_end_effect


def solve(problem: Problem) -> Plan:
    """The plan of the model that the problem's settings name, from the file of that name."""
    check_end_effect(problem.settings)
    module = problem.settings.plan.model.replace("-", "_")
    return import_module(f"{__name__}.{module}").solve(problem)
