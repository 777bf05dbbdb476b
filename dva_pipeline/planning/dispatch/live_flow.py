"""A best flow that is mended when its network changes, as OR-Tools has no warm start."""

from dataclasses import dataclass, replace

import numpy as np

from dva_pipeline.planning.core.arrays import Bools, Floats, Ints
from dva_pipeline.planning.dispatch.paths import PathSearch, least_losses
from dva_pipeline.planning.dispatch.ways import Ways
from dva_pipeline.planning.networks.flow import CENTS, Arcs, best_flow, longest_paths

_MOST_PATHS = 60  # past so many trucks to reroute, solving afresh is quicker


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
        tail, head, worth = self.residual()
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

    @property
    def worth(self) -> int:
        return int(self.ways.worth @ self.units)

    def copy(self) -> "LiveFlow":
        return replace(self, units=self.units.copy(), potential=self.potential.copy())

    def resupply(self, supply: Ints) -> None:
        """Another supply, which may have more nodes."""
        self.potential = np.pad(self.potential, (0, len(supply) - len(self.supply)))
        self.supply = supply

    def add(self, ways: Ways, units: int = 0) -> None:
        if len(ways):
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
        # A way with no limit never gains, as the potentials of new nodes are set by them.
        single = np.flatnonzero((ways.capacity == 1) & (self.units == 0))
        neglected = single[
            self._reduced(ways.tail[single], ways.head[single], ways.worth[single]) > 0
        ]
        self.units[neglected] = 1
        used = np.flatnonzero(self.units > 0)
        excess = self.supply.copy()
        np.subtract.at(excess, ways.tail[used], self.units[used])
        np.add.at(excess, ways.head[used], self.units[used])
        if excess.clip(0).sum() > _MOST_PATHS:
            self.solve()
            return
        if excess.any():
            search = PathSearch(ways, len(excess))
            for source in np.repeat(np.arange(len(excess)), excess.clip(0)).tolist():
                excess[search.send(source, excess < 0, self.units, self.potential)] += 1

    def residual(self) -> tuple[Ints, Ints, Ints]:
        """Tail, head and worth of each possible change."""
        ways = self.ways
        room, used = np.flatnonzero(self.units < ways.capacity), np.flatnonzero(self.units > 0)
        return (
            np.r_[ways.tail[room], ways.head[used]],
            np.r_[ways.head[room], ways.tail[used]],
            np.r_[ways.worth[room], -ways.worth[used]],
        )

    def best_walks(self, hubs: Ints) -> tuple[Floats, Floats]:
        """The most worth on the way from every node to each hub, and from each hub back."""
        tail, head, worth = self.residual()
        loss = -self._reduced(tail, head, worth)
        rise, nodes = self.potential - self.potential[hubs, None], len(self.supply)
        to_hub = rise - least_losses(head, tail, loss, nodes, hubs)
        return to_hub, -rise - least_losses(tail, head, loss, nodes, hubs)

    def _reduced(self, tail: Ints, head: Ints, worth: Ints) -> Ints:
        return worth + self.potential[head] - self.potential[tail]


def best_units(ways: Ways, supply: Ints) -> Ints:
    return best_flow(
        Arcs.filled(ways.tail, ways.head, ways.capacity, ways.worth / CENTS, False), supply
    )
