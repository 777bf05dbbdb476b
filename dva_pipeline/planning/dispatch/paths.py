"""Shortest paths in a residual network whose potentials leave no loss negative."""

import numpy as np

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.planning.core.arrays import Bools, Floats, Ints
from dva_pipeline.planning.dispatch.ways import Ways

_FAR = 2**61
_BATCH = 80  # nodes, so that a round is worth its overhead


class PathSearch:
    """Looks no further than the nearest target, so that local news takes local work."""

    def __init__(self, ways: Ways, nodes: int) -> None:
        self._ways, self._nodes = ways, nodes
        self._leaving = _by_node(ways.tail, nodes)

    def send(self, source: int, targets: Bools, units: Ints, potential: Ints) -> int:
        """Send one unit to the nearest target and say which that is. The two arrays change."""
        ways = self._ways
        loss, step = self._search(source, targets, units, potential)
        node = target = int(np.where(targets, loss, _FAR).argmin())
        if not targets[target] or loss[target] == _FAR:
            raise DvaError("The plan could not be mended. Make it again with `dva run`.")
        potential += np.minimum(loss, loss[target])
        while node != source:
            way, forward = max(step[node], ~step[node]), step[node] >= 0
            units[way] += 1 if forward else -1
            node = ways.tail[way] if forward else ways.head[way]
        return target

    def _search(
        self, source: int, targets: Bools, units: Ints, potential: Ints
    ) -> tuple[Ints, Ints]:
        """The least loss to each node, and the last step there: a way, or `~way` to undo one."""
        ways, used, goal = self._ways, np.flatnonzero(units > 0), np.flatnonzero(targets)
        entering = _by_node(ways.head[used], self._nodes)
        loss, step = np.full(self._nodes, _FAR), np.zeros(self._nodes, dtype=np.int64)
        loss[source], waiting = 0, np.arange(self._nodes) == source
        while len(node := np.flatnonzero(waiting & (loss < loss[goal].min()))):
            # The nearer part first, as in Dijkstra's method, but many nodes at a time.
            if len(node) > (batch := max(_BATCH, len(node) // 4)):
                node = node[loss[node] <= np.partition(loss[node], batch)[batch]]
            waiting[node] = False
            ahead, back = _of_nodes(*self._leaving, node), used[_of_nodes(*entering, node)]
            ahead = ahead[units[ahead] < ways.capacity[ahead]]
            tail = np.concatenate([ways.tail[ahead], ways.head[back]])
            head = np.concatenate([ways.head[ahead], ways.tail[back]])
            worth = np.concatenate([ways.worth[ahead], -ways.worth[back]])
            total = loss[tail] + potential[tail] - potential[head] - worth
            better = np.flatnonzero(total < loss[head])
            np.minimum.at(loss, head[better], total[better])
            best = better[total[better] == loss[head[better]]]
            step[head[best]], waiting[head[best]] = np.concatenate([ahead, ~back])[best], True
        return loss, step


def least_losses(tail: Ints, head: Ints, loss: Ints, nodes: int, starts: Ints) -> Floats:
    """From each start to every node, shape (starts, nodes)."""
    # SciPy is slow to import, and a quote does without it.
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    # The matrix is built by hand, as SciPy's conversions would add up parallel ways.
    order, bounds = _by_node(tail, nodes)
    entries = loss[order].astype(np.float64), head[order].astype(np.int32), bounds.astype(np.int32)
    return dijkstra(csr_array(entries, shape=(nodes, nodes)), indices=starts)


def _by_node(node: Ints, nodes: int) -> tuple[Ints, Ints]:
    """The rows in order of their node, and where each node's rows begin."""
    order = np.argsort(node.astype(np.min_scalar_type(nodes)), kind="stable")
    return order, np.r_[0, np.bincount(node, minlength=nodes).cumsum()]


def _of_nodes(order: Ints, bounds: Ints, node: Ints) -> Ints:
    counts = bounds[node + 1] - bounds[node]
    ends = counts.cumsum()
    return order[np.repeat(bounds[node + 1] - ends, counts) + np.arange(ends[-1])]
