"""Section 2.2's network, which takes its forecast as fact, under each of the end effects."""

from dva_pipeline.planning.core.arrays import Floats
from dva_pipeline.planning.core.links import Links
from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.models.instructions import plan_from_flows
from dva_pipeline.planning.networks.network import Network, horizon_links
from dva_pipeline.planning.values.end_effects import GENERALIZED, horizon_values


def deterministic_plan(problem: Problem, forecast_loads: Floats, scale: int) -> Plan:
    """The best plan if just these loads are called in, with `scale` units of flow to a truck."""
    links = horizon_links(problem, forecast_loads)
    if problem.settings.plan.end_effect in GENERALIZED:
        return _generalized_plan(problem, links, scale)
    solution = Network(problem, links, horizon_values(problem), scale).solve()
    return plan_from_flows(problem, solution.flows, solution.margins, solution.objective)


def _generalized_plan(problem: Problem, links: Links, scale: int) -> Plan:
    # MathOpt is slow to import, and most nights do without it.
    from dva_pipeline.planning.values.stationary import GeneralizedNetwork

    best = GeneralizedNetwork(problem, links).solve()
    # An LP has one price for a node. The pure network that ends in those prices has both margins.
    ending = TruckValues.flat(best.values, problem.clock.horizon)
    margins = Network(problem, links, ending, scale).solve().margins
    return plan_from_flows(problem, best.flows, margins, best.objective)
