"""Formulation 3, section 2.2: forecasts as whole loads, rounded or sampled."""

from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.models.deterministic import deterministic_plan
from dva_pipeline.planning.networks.rounding import whole_forecast
from dva_pipeline.planning.values.end_effects import GENERALIZED, PURE

END_EFFECTS = PURE + GENERALIZED


def solve(problem: Problem) -> Plan:
    return deterministic_plan(problem, whole_forecast(problem), scale=1)
