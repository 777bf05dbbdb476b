"""Formulation 4, section 2.2: forecasts as fractions of loads, in hundredths of trucks."""

from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.dispatch.plan import Plan
from dva_pipeline.planning.models.deterministic import deterministic_plan
from dva_pipeline.planning.networks.network import HUNDREDTHS


def solve(problem: Problem) -> Plan:
    return deterministic_plan(problem, problem.unbooked, HUNDREDTHS)
