"""Frank-Wolfe on the fractions in which each node's trucks are split (eq. 26 to 28)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from dva_pipeline.planning.core.arrays import Floats
from dva_pipeline.planning.models.recourse.layers import Layers

_NO_TRUCKS = 1e-9
_NEWEST_WEIGHT = 0.1  # of the latest gradient, in the running average that sets the direction


@dataclass(frozen=True)
class Response:
    """What some fractions lead to, and what a little more flow on each link would do.

    Under null recourse that flow goes only if it finds a load, and otherwise holds.
    """

    supply: Floats  # the expected trucks at each node
    slopes: Floats  # what it would earn on the link, if it goes
    added_goes: Floats | None = None  # the chance that it goes, if it is added to the node
    shifted_goes: Floats | None = None  # and if it comes from the node's other links


@dataclass(frozen=True)
class Gradient:
    links: Floats  # eq. 27 for each truck at the origin, so that it does not vanish without any
    nodes: Floats  # eq. 28


def gradient(layers: Layers, fractions: Floats, response: Response) -> Gradient:
    """The backward recursion. A truck at a node that has none would take the best link."""
    worth, values = np.empty(len(fractions)), np.zeros(len(layers.supply))
    for nodes, links in reversed(layers.periods):
        worth[links] = added = response.slopes[links] + values[layers.head[links]]
        if response.added_goes is not None and response.shifted_goes is not None:
            held = values[layers.tail[links] + layers.problem.regions]
            worth[links] = held + response.shifted_goes[links] * (added - held)
            added = held + response.added_goes[links] * (added - held)
        first = layers.first[nodes] - links.start
        average = np.add.reduceat(fractions[links] * added, first)
        best = np.maximum.reduceat(added, first)
        values[nodes] = np.where(response.supply[nodes] > _NO_TRUCKS, average, best)
    return Gradient(worth, values)


def improving_fractions(
    layers: Layers, respond: Callable[[Floats, float], Response]
) -> Iterator[Floats]:
    """The fractions after each iteration. `respond` takes them, and a width for rounding kinks.

    A line search would stop at the first kink or local peak. So the steps and the width shrink on
    a schedule, and the gradients, which jump at each kink, are averaged.
    """
    fractions, worth = np.zeros(len(layers.links)), np.zeros(len(layers.links))
    fractions[layers.holds] = 1
    for iteration in count():
        step = 2 / (iteration + 2)
        response = respond(fractions, min(2 * step, 0.5))
        newest = gradient(layers, fractions, response).links
        worth += (newest - worth) * (_NEWEST_WEIGHT if iteration else 1)
        target = _best_split(layers, fractions, worth, np.maximum(response.supply, _NO_TRUCKS))
        fractions = fractions + step * (target - fractions)
        yield fractions


def _best_split(layers: Layers, fractions: Floats, worth: Floats, trucks: Floats) -> Floats:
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
