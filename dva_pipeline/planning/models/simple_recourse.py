"""Formulation 6, section 3.1: trucks are sent down lanes, and run empty if there is no load."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from dva_pipeline.planning.core.arrays import Floats
from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import Margins
from dva_pipeline.planning.models.instructions import plan_from_flows
from dva_pipeline.planning.models.recourse.layered_network import LayeredNetwork
from dva_pipeline.planning.models.recourse.on_flows import (
    Subproblem,
    improving_flows,
    tangent_network,
)
from dva_pipeline.planning.models.recourse.on_fractions import Linearization, improving_fractions
from dva_pipeline.planning.models.recourse.profits import LinkProfits
from dva_pipeline.planning.values.end_effects import PURE

END_EFFECTS = PURE

# Each form stops at its gap, or else after its iterations.
FLOWS_GAP, FLOWS_ITERATIONS = 0.0005, 50
FRACTIONS_GAP, FRACTIONS_ITERATIONS = 0.005, 3200
_FIRST_CHECK = 100  # of the fractions' gap, which takes a network; then at each doubling


def solve(problem: Problem) -> Plan:
    layers = LayeredNetwork.of(problem)
    profits = LinkProfits.of(layers)
    search: Iterator[tuple[Floats, Subproblem]]
    if problem.settings.models.simple_recourse.variables == "flows":
        search, enough = islice(improving_flows(layers, profits), FLOWS_ITERATIONS), FLOWS_GAP
    else:
        search, enough = _checked_fractions(layers, profits), FRACTIONS_GAP

    bound = np.inf
    for trucks, tangent in search:
        profit, bound = profits.total(trucks), min(bound, tangent.bound)
        gap = max(bound - profit, 0.0) / max(abs(bound), 1.0)
        if gap <= enough:
            break
    flows = layers.flows(trucks, profits.unloaded(layers, trucks))
    found = tangent.solution.margins
    margins = Margins(found.one_more[:-1], found.last[:-1])
    return plan_from_flows(problem, flows, margins, profit, gap=gap)


def _checked_fractions(
    layers: LayeredNetwork, profits: LinkProfits
) -> Iterator[tuple[Floats, Subproblem]]:
    check = _FIRST_CHECK
    search = islice(fraction_search(layers, profits), FRACTIONS_ITERATIONS)
    for iteration, fractions in enumerate(search, start=1):
        if iteration == check:
            trucks, check = link_flows(layers, fractions), 2 * check
            yield trucks, tangent_network(layers, profits, trucks)


def fraction_search(layers: LayeredNetwork, profits: LinkProfits) -> Iterator[Floats]:
    with_commitments = profits.with_bonus(layers.bonus)
    return improving_fractions(
        layers, lambda split, width: linearize(layers, with_commitments, split, width)
    )


def linearize(
    layers: LayeredNetwork, profits: LinkProfits, fractions: Floats, width: float
) -> Linearization:
    supply, every = _supplies(layers, fractions), np.arange(len(fractions))
    return Linearization(supply, profits.mean_slopes(every, fractions * supply[layers.tail], width))


def link_flows(layers: LayeredNetwork, fractions: Floats) -> Floats:
    """Eq. 21: each link's trucks, x_a = θ_a S_tail(a), shape (links,)."""
    return fractions * _supplies(layers, fractions)[layers.tail]


def _supplies(layers: LayeredNetwork, fractions: Floats) -> Floats:
    """Eq. 22 and 23: the trucks at each node, S_n = R_n + Σ θ_a S_tail(a) over the links into n."""
    supply = layers.supply.copy()
    for _, links in layers.periods:
        np.add.at(supply, layers.head[links], fractions[links] * supply[layers.tail[links]])
    return supply
