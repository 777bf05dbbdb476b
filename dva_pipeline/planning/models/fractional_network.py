"""Formulation 4, section 2.2: forecasts as fractions of loads, in hundredths of trucks."""

from dva_pipeline.planning.instructions import plan_from_flows
from dva_pipeline.planning.network import HUNDREDTHS, Network, horizon_links
from dva_pipeline.planning.plan import Plan
from dva_pipeline.planning.problem import Problem
from dva_pipeline.planning.values import TruckValues


def solve(problem: Problem) -> Plan:
    ending = TruckValues.flat(problem.salvage, problem.clock.horizon)
    links = horizon_links(problem, problem.unbooked)
    solution = Network(problem, links, ending, HUNDREDTHS).solve()
    return plan_from_flows(problem, solution.flows, solution.margins, solution.objective)
