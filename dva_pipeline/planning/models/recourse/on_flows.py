"""Frank-Wolfe on link flows (eq. 20): a series of linear networks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from dva_pipeline.planning.core.arrays import NONE, Floats
from dva_pipeline.planning.core.links import Links
from dva_pipeline.planning.models.recourse.layered_network import LayeredNetwork
from dva_pipeline.planning.models.recourse.profits import LinkProfits
from dva_pipeline.planning.networks.network import Solution


@dataclass(frozen=True)
class Subproblem:
    """The best flows of the network that is linearized around some others."""

    solution: Solution
    trucks: Floats
    bound: float  # no flows earn more, since tangents lie above a concave profit


def tangent_network(layers: LayeredNetwork, profits: LinkProfits, trucks: Floats) -> Subproblem:
    """Each link at the two tangents that meet at its nearest kink, and then at its asymptote.

    With one tangent, a flow that rests on a kink would look as if it could move either way at the
    same rate, and the search would stall there. Without the asymptote, a lane with one load more
    would draw every truck in its region, and the steps would be tiny.
    """
    links, kinked = layers.links, np.flatnonzero(profits.pieces > 1)
    last = profits.pieces[kinked] - 1
    kink = np.clip(np.rint(trucks[kinked]).astype(np.int64), 1, last)
    below, above, final = (
        profits.slopes[profits.start[kinked] + k] for k in (kink - 1, kink, last)
    )
    height = profits.at(kinked, kink)
    under_asymptote = profits.at(kinked, last) - final * (last - kink) - height
    width = np.ceil(under_asymptote / np.maximum(above - final, 1e-6) - 1e-6).clip(0, last - kink)
    further = replace(links[kinked], load=NONE)
    arcs = Links.join(
        [
            links.updated(kinked, capacity=kink, gain=below),
            replace(further, capacity=width, gain=above),
            replace(further, capacity=np.inf, gain=final),
        ]
    )
    solution = layers.linear_optimum(arcs)
    link = np.r_[np.arange(len(links)), kinked, kinked]
    best = np.bincount(link, solution.units[: len(link)]).astype(np.float64)
    return Subproblem(solution, best, solution.objective + float((height - below * kink).sum()))


def improving_flows(
    layers: LayeredNetwork, profits: LinkProfits
) -> Iterator[tuple[Floats, Subproblem]]:
    """The flows x after each iteration, shape (links,), with the subproblem that they moved toward.

    An iteration is x ← x + s (y - x), with y the subproblem's flows and s from a line search.
    """
    tangent = tangent_network(layers, profits, np.where(layers.loaded, layers.links.capacity, 0))
    trucks = tangent.trucks
    while True:
        yield trucks, tangent
        tangent = tangent_network(layers, profits, trucks)
        trucks = line_search(profits, trucks, tangent.trucks)


def line_search(profits: LinkProfits, trucks: Floats, target: Floats) -> Floats:
    """The most profitable flows on the segment from `trucks` to `target`."""
    link = np.flatnonzero(trucks != target)
    start, change = trucks[link], (target - trucks)[link]

    def loss(step: float) -> float:
        return -float(profits.at(link, start + step * change).sum())

    step = min(1.0, minimize_scalar(loss, bounds=(0, 1), method="bounded").x, key=loss)
    return trucks + step * (target - trucks)
