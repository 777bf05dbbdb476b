"""The one wrapper around OR-Tools' min-cost flow, and the marginal values that it does not give."""

from dataclasses import dataclass

import numpy as np

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.planning.core.arrays import Bools, Floats, Ints, Rows

CENTS = 100
# In cents, and with the bonus of a priority arc, a larger gain would overflow 64 bits.
_LARGEST_GAIN = 1e14
_UNREACHED = -(2**60)


@dataclass(frozen=True)
class Arcs(Rows):
    tail: Ints
    head: Ints
    capacity: Floats  # whole units, or infinite
    gain: Floats  # for each unit
    priority: Bools  # filled before any gain counts

    @property
    def cents(self) -> Ints:
        return np.rint(self.gain * CENTS).astype(np.int64)


def best_flow(arcs: Arcs, supply: Ints) -> Ints:
    """The whole flows x, shape (arcs,), that maximize gain·x with 0 ≤ x ≤ capacity.

    At each node, flow out less flow in equals `supply`. Supplies sum to zero, with sinks negative.
    """
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow  # a quote does without it

    check_finite(arcs.gain)
    cents = arcs.cents
    if arcs.priority.any():
        cents = cents + arcs.priority * _big_m(cents)
    capacity = np.minimum(arcs.capacity, supply[supply > 0].sum()).astype(np.int64)
    solver = SimpleMinCostFlow()
    index = solver.add_arcs_with_capacity_and_unit_cost(
        arcs.tail.astype(np.int32), arcs.head.astype(np.int32), capacity, -cents
    )
    solver.set_nodes_supplies(np.arange(len(supply), dtype=np.int32), supply)
    status = solver.solve()
    # Reading flows after a failed solve can crash the process.
    if status != solver.OPTIMAL:
        raise DvaError(
            f"The network could not be solved: OR-Tools reports {status.name}. No plan was made.\n"
            "Look for an absurd revenue or cost in the open loads and in dva.toml."
        )
    return solver.flows(index)


def check_finite(gain: Floats | float) -> None:
    if not np.isfinite(gain).all():
        raise DvaError("The network could not be solved: a price or a cost is not a finite number.")
    if (largest := np.abs(gain).max(initial=0)) > _LARGEST_GAIN:
        raise DvaError(
            f"The network could not be solved: a price or a cost of {largest:.3g} is too large.\n"
            "Look for an absurd revenue or cost in the open loads and in dva.toml."
        )


def _big_m(cents: Ints) -> int:
    """A bonus far above what any rerouting for one priority arc can lose."""
    return 200 * (int(np.abs(cents).max()) + 1)


def residual(arcs: Arcs, flow: Ints) -> tuple[Ints, Ints, Ints]:
    """Tail, head and gain in cents of each way to change a flow. Priority arcs stay filled."""
    room, used, cents = flow < arcs.capacity, (flow > 0) & ~arcs.priority, arcs.cents
    return (
        np.concatenate([arcs.tail[room], arcs.head[used]]),
        np.concatenate([arcs.head[room], arcs.tail[used]]),
        np.concatenate([cents[room], -cents[used]]),
    )


def longest_paths(tail: Ints, head: Ints, cents: Ints, nodes: int, start: int) -> Floats:
    """Bellman-Ford: the best gain from `start` to every node, or -inf. No cycle may gain."""
    best = np.full(nodes, _UNREACHED)
    best[start] = 0
    improved = best == 0
    for _ in range(nodes):
        live = np.flatnonzero(improved[tail])
        if not len(live):
            break
        before = best.copy()
        np.maximum.at(best, head[live], before[tail[live]] + cents[live])
        improved = best > before
    return np.where(best == _UNREACHED, -np.inf, best / CENTS)


def marginal_values(arcs: Arcs, flow: Ints, nodes: int, sink: int) -> tuple[Floats, Floats]:
    """What one more unit of supply would add at each node, and what the last one there adds.

    Both are in money, shape (nodes,). In the residual network, the first is the longest path from
    the node to the sink, and the second is minus the longest path from the sink to the node.
    Where no unit passes, or none can be spared, the second is taken to equal the first.
    """
    tail, head, cents = residual(arcs, flow)
    one_more = longest_paths(head, tail, cents, nodes, sink)
    last = -longest_paths(tail, head, cents, nodes, sink)
    return one_more, np.where(np.isfinite(last), last, one_more)
