"""Formulation 3, section 2.2: forecasts as whole loads, rounded or sampled."""

from dva_pipeline.planning.networks.deterministic import deterministic_plan
from dva_pipeline.planning.networks.rounding import whole_forecast
from dva_pipeline.planning.plan import Plan
from dva_pipeline.planning.problem import Problem


def solve(problem: Problem) -> Plan:
    return deterministic_plan(problem, whole_forecast(problem), scale=1)
