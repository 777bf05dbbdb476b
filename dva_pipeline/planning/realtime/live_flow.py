"""A best flow that is mended when its network changes, as OR-Tools has no warm start."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dva_pipeline.errors import DvaError
from dva_pipeline.planning.arrays import Bools, Floats, Ints
from dva_pipeline.planning.flow import CENTS, Arcs, best_flow, longest_paths
from dva_pipeline.planning.realtime.ways import Ways

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_PATHS = 30  # past so many trucks to reroute, solving afresh is quicker


@dataclass
class LiveFlow:
    """Flows, and potentials that prove them best: no way gains more than its ends differ."""

    ways: Ways
    units: Ints
    supply: Ints
    potential: Ints
    sink: int

    @classmethod
    def solved(cls, ways: Ways, supply: Ints, sink: int) -> "LiveFlow":
        flow = cls(ways, np.zeros(len(ways), dtype=np.int64), supply, np.zeros_like(supply), sink)
        flow.solve()
        return flow

    def solve(self) -> None:
        self.units = best_units(self.ways, self.supply)
        tail, head, worth, _ = self.residual()
        to_sink = longest_paths(head, tail, worth, len(self.supply), self.sink) * CENTS
        self.potential = np.rint(np.where(np.isfinite(to_sink), to_sink, 0)).astype(np.int64)

    def adopt(self, units: Ints) -> None:
        """Make other flows the best, by the least change of worth that does it.

        This is the inverse problem of Ahuja and Orlin: take out each reduced worth that the
        flows contradict.
        """
        reduced = self._reduced(self.ways.tail, self.ways.head, self.ways.worth)
        contradicted = np.where(reduced > 0, units < self.ways.capacity, units > 0)
        self.ways = replace(self.ways, worth=self.ways.worth - reduced * contradicted)
        self.units = units

    def grow(self, nodes: int) -> None:
        more = np.zeros(max(nodes - len(self.supply), 0), dtype=np.int64)
        self.supply, self.potential = np.r_[self.supply, more], np.r_[self.potential, more]

    def add(self, ways: Ways, units: int = 0) -> None:
        self.ways = Ways.join([self.ways, ways])
        self.units = np.r_[self.units, np.full(len(ways), units)]

    def close(self, way: Ints) -> None:
        self.ways = self.ways.updated(way, capacity=0)
        self.units[way] = 0

    def price_nodes(self, ways: Ways, sources: Bools, targets: Bools) -> None:
        """Potentials for new nodes that only these ways leave, and that only these enter."""
        leaving, entering = ways[sources[ways.tail] & ~targets[ways.head]], ways[targets[ways.head]]
        self.potential[leaving.tail] = np.iinfo(np.int64).min
        np.maximum.at(self.potential, leaving.tail, leaving.worth + self.potential[leaving.head])
        self.potential[entering.head] = np.iinfo(np.int64).max
        np.minimum.at(self.potential, entering.head, self.potential[entering.tail] - entering.worth)

    def mend(self) -> None:
        """Restore the best flows by successive shortest paths from each truck that is astray."""
        ways = self.ways
        reduced = self._reduced(ways.tail, ways.head, ways.worth)
        neglected = np.flatnonzero((reduced > 0) & (self.units < ways.capacity))
        self.units[neglected] = ways.capacity[neglected]
        used = np.flatnonzero(self.units)
        excess = self.supply.copy()
        np.subtract.at(excess, ways.tail[used], self.units[used])
        np.add.at(excess, ways.head[used], self.units[used])
        if excess.clip(0).sum() > _MOST_PATHS:
            self.solve()
            return
        for source in np.repeat(np.arange(len(excess)), excess.clip(0)):
            excess[self._send(source, np.flatnonzero(excess < 0))] += 1

    def residual(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Tail, head and worth of each possible change, and its way: `~way` if it undoes one."""
        ways = self.ways
        room, used = np.flatnonzero(self.units < ways.capacity), np.flatnonzero(self.units)
        return (
            np.r_[ways.tail[room], ways.head[used]],
            np.r_[ways.head[room], ways.tail[used]],
            np.r_[ways.worth[room], -ways.worth[used]],
            np.r_[room, ~used],
        )

    def best_walks(self, hubs: Ints) -> tuple[Floats, Floats]:
        """The most worth on the way from every node to each hub, and from each hub to every node."""
        from scipy.sparse.csgraph import dijkstra

        tail, head, worth, _ = self.residual()
        loss = -self._reduced(tail, head, worth)
        rise = self.potential - self.potential[hubs, None]
        to_hub = rise - dijkstra(self._graph(head, tail, loss)[0], indices=hubs)
        return to_hub, -rise - dijkstra(self._graph(tail, head, loss)[0], indices=hubs)

    def _send(self, source: int, targets: Ints) -> int:
        """Send one unit to the nearest target, and say which that is."""
        from scipy.sparse.csgraph import dijkstra

        tail, head, worth, way = self.residual()
        graph, order = self._graph(tail, head, -self._reduced(tail, head, worth))
        distance, previous = dijkstra(graph, indices=source, return_predecessors=True)
        node = target = int(targets[distance[targets].argmin()])
        if not np.isfinite(distance[target]):
            raise DvaError("The plan could not be mended. Make it again with `dva run`.")
        self.potential += np.minimum(distance, distance[target]).astype(np.int64)
        while node != source:
            row = slice(*graph.indptr[previous[node] : previous[node] + 2])
            loss = np.where(graph.indices[row] == node, graph.data[row], np.inf)
            step = way[order[row][loss.argmin()]]
            self.units[max(step, ~step)] += 1 if step >= 0 else -1
            node = previous[node]
        return target

    def _reduced(self, tail: Ints, head: Ints, worth: Ints) -> Ints:
        return worth + self.potential[head] - self.potential[tail]

    def _graph(self, tail: Ints, head: Ints, loss: Ints) -> tuple["csr_array", Ints]:
        """Built by hand, as SciPy's conversions would add up parallel ways."""
        from scipy.sparse import csr_array

        nodes = len(self.supply)
        order = np.argsort(tail.astype(np.min_scalar_type(nodes)), kind="stable")
        rows = np.r_[0, np.bincount(tail, minlength=nodes).cumsum()].astype(np.int32)
        entries = loss[order].astype(np.float64), head[order].astype(np.int32), rows
        return csr_array(entries, shape=(nodes, nodes)), order


def best_units(ways: Ways, supply: Ints) -> Ints:
    return best_flow(Arcs(ways.tail, ways.head, ways.capacity, ways.worth / CENTS, False), supply)
