"""Frank-Wolfe on link flows (eq. 20): a series of linear networks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from dva_pipeline.planning.arrays import NONE, Floats
from dva_pipeline.planning.network import Links, Solution
from dva_pipeline.planning.recourse.layers import Layers
from dva_pipeline.planning.recourse.profits import LinkProfits


@dataclass(frozen=True)
class Tangent:
    """The best flows of the network that is linearized around some others."""

    solution: Solution
    trucks: Floats
    bound: float  # no flows earn more, since tangents lie above a concave profit


def tangent_network(layers: Layers, profits: LinkProfits, trucks: Floats) -> Tangent:
    """Each link at the two tangents that meet at its nearest kink.

    With one tangent, a flow that rests on a kink would look as if it could move either way at the
    same rate, and the search would stall there.
    """
    links, bent = layers.links, np.flatnonzero(profits.pieces > 1)
    kink = np.clip(np.rint(trucks[bent]).astype(np.int64), 1, profits.pieces[bent] - 1)
    below, above = (profits.slopes[profits.start[bent] + kink + side] for side in (-1, 0))
    arcs = Links.join(
        [
            links.updated(bent, capacity=kink, gain=below),
            replace(links[bent], capacity=np.inf, gain=above, load=NONE),
        ]
    )
    solution = layers.linear_optimum(arcs)
    best = solution.units[: len(links)].astype(np.float64)
    best[bent] += solution.units[len(links) : len(arcs)]
    intercepts = profits.at(bent, kink.astype(np.float64)) - below * kink
    return Tangent(solution, best, solution.objective + float(intercepts.sum()))


def improving_flows(layers: Layers, profits: LinkProfits) -> Iterator[tuple[Floats, Tangent]]:
    """The flows after each iteration, with the linear network that they moved toward."""
    tangent = tangent_network(layers, profits, np.zeros(len(layers.links)))
    trucks = tangent.trucks
    while True:
        yield trucks, tangent
        tangent = tangent_network(layers, profits, trucks)
        trucks = best_between(profits, trucks, tangent.trucks)


def best_between(profits: LinkProfits, trucks: Floats, target: Floats) -> Floats:
    """The line search."""
    link = np.flatnonzero(trucks != target)
    start, change = trucks[link], (target - trucks)[link]

    def loss(step: float) -> float:
        return -float(profits.at(link, start + step * change).sum())

    step = min(1.0, minimize_scalar(loss, bounds=(0, 1), method="bounded").x, key=loss)
    return trucks + step * (target - trucks)
