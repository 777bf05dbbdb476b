"""Formulation 4, section 2.2: forecasts as fractions of loads, in hundredths of trucks."""

from dva_pipeline.planning.networks.deterministic import deterministic_plan
from dva_pipeline.planning.networks.network import HUNDREDTHS
from dva_pipeline.planning.plan import Plan
from dva_pipeline.planning.problem import Problem


def solve(problem: Problem) -> Plan:
    return deterministic_plan(problem, problem.unbooked, HUNDREDTHS)
