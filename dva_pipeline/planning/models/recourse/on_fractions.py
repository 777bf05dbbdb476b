"""Frank-Wolfe on the fractions in which each node's trucks are split (eq. 26 to 28)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from dva_pipeline.planning.core.arrays import Floats
from dva_pipeline.planning.models.recourse.layered_network import LayeredNetwork

_NO_TRUCKS = 1e-9
_NEWEST_WEIGHT = 0.1  # of the latest gradient, in the running average that sets the direction


@dataclass(frozen=True)
class Linearization:
    """What some fractions lead to, and what a little more flow on each link would do.

    Under null recourse that flow goes only if it finds a load, and otherwise holds.
    """

    supply: Floats  # the expected trucks at each node
    slopes: Floats  # what it would earn on the link, if it goes
    added_moves: Floats | None = None  # the chance that it goes, if it is added to the node
    shifted_moves: Floats | None = None  # and if it comes from the node's other links


@dataclass(frozen=True)
class Gradient:
    links: Floats  # w: for each truck at the origin, so that it does not vanish without any
    nodes: Floats  # λ: the value of one more truck


def gradient(layers: LayeredNetwork, fractions: Floats, linearization: Linearization) -> Gradient:
    """Eq. 27 and 28, backward from the last period, in money for each truck:

        w_a = g'_a + λ_head(a),   λ_n = Σ_a θ_a w_a over the links a out of node n.

    `fractions` is θ, shape (links,). At a node with no trucks λ is the best w. Under null recourse
    w_a is mixed with the value of holding, by the chance that the truck moves.
    """
    worth, values = np.empty(len(fractions)), np.zeros(len(layers.supply))
    for nodes, links in reversed(layers.periods):
        worth[links] = added = linearization.slopes[links] + values[layers.head[links]]
        if linearization.added_moves is not None and linearization.shifted_moves is not None:
            held = values[layers.tail[links] + layers.problem.regions]
            worth[links] = held + linearization.shifted_moves[links] * (added - held)
            added = held + linearization.added_moves[links] * (added - held)
        first = layers.first[nodes] - links.start
        average = np.add.reduceat(fractions[links] * added, first)
        best = np.maximum.reduceat(added, first)
        values[nodes] = np.where(linearization.supply[nodes] > _NO_TRUCKS, average, best)
    return Gradient(worth, values)


def improving_fractions(
    layers: LayeredNetwork, linearize: Callable[[Floats, float], Linearization]
) -> Iterator[Floats]:
    """The fractions after each iteration. `linearize` takes them, and a width for rounding kinks.

    A line search would stop at the first kink or local peak. So the steps and the width shrink on
    a schedule, and the gradients, which jump at each kink, are averaged.
    """
    fractions, worth = np.zeros(len(layers.links)), np.zeros(len(layers.links))
    fractions[layers.holds] = 1
    for iteration in count():
        step = 2 / (iteration + 2)
        linearization = linearize(fractions, min(2 * step, 0.5))
        newest = gradient(layers, fractions, linearization).links
        worth += (newest - worth) * (_NEWEST_WEIGHT if iteration else 1)
        target = _best_split(layers, fractions, worth, np.maximum(linearization.supply, _NO_TRUCKS))
        fractions = fractions + step * (target - fractions)
        yield fractions


def _best_split(layers: LayeredNetwork, fractions: Floats, worth: Floats, trucks: Floats) -> Floats:
    """The linear subproblem: each node's best links double their trucks, or get one more.

    Without that limit all of a node's trucks would go to one link, though few have loads there.
    """
    good = np.flatnonzero(worth > worth[layers.holds][layers.tail])
    good = good[np.lexsort((-worth[good], layers.tail[good]))]
    node = layers.tail[good]
    room = np.minimum(fractions[good] + np.maximum(fractions[good], 1 / trucks[node]), 1)
    before = room.cumsum() - room
    split = np.zeros(len(fractions))
    split[good] = np.clip(1 - (before - before[np.searchsorted(node, node)]), 0, room)
    split[layers.holds] = np.maximum(1 - np.bincount(node, split[good], len(layers.holds)), 0)
    return split
