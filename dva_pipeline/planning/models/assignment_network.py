"""Formulation 5: real drivers and loads first, and then section 2.2's network of regions."""

import numpy as np

from dva_pipeline.planning.core.links import Kind
from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.models.instructions import plan_from_first_stage
from dva_pipeline.planning.networks.first_stage import FirstStage
from dva_pipeline.planning.networks.network import Network, horizon_links
from dva_pipeline.planning.networks.rounding import diffused_lanes
from dva_pipeline.planning.values.end_effects import PURE, horizon_values

END_EFFECTS = PURE


def solve(problem: Problem) -> Plan:
    stage = FirstStage(problem, problem.load_period < problem.firm_periods)
    links = horizon_links(problem, diffused_lanes(problem, problem.unbooked))
    in_first_stage = np.append(stage.firm, False)[links.load]
    in_first_stage |= (links.kind == Kind.EMPTY) & (links.period == 0)
    network = Network(problem, links[~in_first_stage], horizon_values(problem))
    return plan_from_first_stage(stage, stage.solve(network))
