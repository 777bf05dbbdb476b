"""Formulation 8, section 4.2: the whole fleet's exact Markov decision process, for toy fleets."""

from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import Margins
from dva_pipeline.planning.models.instructions import plan_from_flows
from dva_pipeline.planning.models.markov.fleet_mdp import FleetProcess
from dva_pipeline.planning.models.single_truck_mdp import SingleTruckPolicy
from dva_pipeline.planning.values.end_effects import LINEAR

END_EFFECTS = LINEAR


def solve(problem: Problem) -> Plan:
    flows, profit = FleetProcess.of(problem).solve()
    # A truck's true margin would take another fleet's process for every period and region.
    values = SingleTruckPolicy.of(problem).values
    return plan_from_flows(problem, flows, Margins(values, values), profit)
