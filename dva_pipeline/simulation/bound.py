"""The hindsight bound: the most that a fleet could earn, knowing every load in advance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.core.clock import SECOND
from dva_pipeline.planning.core.geography import Geography
from dva_pipeline.planning.networks.flow import CENTS, Arcs, best_flow
from dva_pipeline.planning.travel.trips import can_pull
from dva_pipeline.simulation.scenario import Scenario

MOST_ARCS = 1_500_000

# From exact to coarse: whether a region counts as one place, and the hours to round down to.
_GRAINS = ((False, SECOND), (False, 0.1), (False, 1), (True, 0.1), (True, 1), (True, 4), (True, 24))


@dataclass(frozen=True)
class _Nodes:
    """The distinct pairs of a zone and an hour, in order."""

    zone: Ints
    hour: Floats
    of_row: Ints

    @classmethod
    def of(cls, zone: Ints, hour: Floats) -> Self:
        pairs, of_row = np.unique(np.c_[zone, hour], axis=0, return_inverse=True)
        return cls(pairs[:, 0].astype(np.int64), pairs[:, 1], of_row)

    def __len__(self) -> int:
        return len(self.zone)


def hindsight_bound(scenario: Scenario, most_arcs: int = MOST_ARCS) -> float:
    """The optimum of a network in which every run of the simulator is a flow that earns no less.

    The network has a node for each place and time at which a truck can come free, and one for each
    place and time at which a pickup closes. A load is an arc from its closing to its earliest
    delivery. A free truck can stop, or drive to any place and wait there for later closings.

    Take any truck's run. Drop what follows its last delivery within the range, apart from a final
    load that gains: the rest can only cost. Each load that is left was picked up by its closing,
    and freed the truck no sooner than its arc does. Between two loads the simulator lets no string
    of empty legs be shorter or quicker than the direct one, so the truck can make the same
    connection here. Each arc pays at least what the simulator does: it has the fleet's lowest rates
    and the largest share that the load can count, and is rounded up. No load is carried twice. So
    the runs add up to a flow, and the best flow earns at least as much.

    A network that would be too large is coarsened, which only adds freedom: trucks come free
    earlier, and two regions are as close as their closest places.
    """
    problem, fleet = scenario.problem, scenario.problem.fleet
    opens = np.maximum(problem.loads.pickup_at, scenario.known_from).clip(0)
    latest = np.minimum(problem.loads.pickup_by, problem.loads.deliver_by - problem.loads.hours)
    closes = np.minimum(latest, scenario.end) + SECOND
    pulled = can_pull(np.unique(fleet.equipment)[:, None], problem.loads.equipment).any(axis=0)
    usable = pulled & (opens <= closes) & (opens < scenario.end)
    if not usable.any():
        return 0.0
    loads, opens, closes = problem.loads[usable], opens[usable], closes[usable]
    delivered = np.maximum(loads.deliver_at, opens + loads.hours)
    gain = loads.revenue - loads.miles * fleet.loaded_per_mile.min()

    free_place, free_at = np.r_[fleet.place, loads.destination], np.r_[fleet.free_at, delivered]
    for by_region, step in _GRAINS:
        zone = (
            problem.geography.region_of if by_region else np.arange(len(problem.geography.places))
        )
        free = _Nodes.of(
            zone[free_place], np.floor(free_at.clip(max=scenario.end + 1) / step) * step
        )
        if len(free) * len(np.unique(zone[loads.origin])) <= most_arcs:
            break
    closing = _Nodes.of(zone[loads.origin], closes)
    first_closing, sink = len(free), len(free) + len(closing)
    waits = first_closing + np.flatnonzero(np.diff(closing.zone) == 0)
    arcs = Arcs.join(
        [
            _arcs(
                first_closing + closing.of_row,
                free.of_row[len(fleet) :],
                gain * scenario.share(opens, delivered),
                capacity=1.0,
            ),
            *_empty_runs(
                scenario, zone, free, np.unique(free_place), closing, np.unique(loads.origin)
            ),
            _arcs(waits, waits + 1, 0.0),
            _arcs(np.r_[: len(free), sink + 1], np.array(sink), 0.0),
        ]
    )
    # The solver caps each arc at the total supply, yet a truck may pass along an arc once for each
    # of its loads. A last node, which leads straight to the sink, supplies that much slack.
    supply = np.bincount(free.of_row[: len(fleet)], minlength=sink + 2)
    supply[sink:] = -len(fleet) - len(loads), len(loads)
    return float(best_flow(arcs, supply) @ arcs.cents) / CENTS


def _arcs(tail: Ints, head: Ints, gain: Floats | float, capacity: float = np.inf) -> Arcs:
    rounded_up = np.ceil(np.round(np.multiply(gain, CENTS), 6)) / CENTS
    return Arcs(tail, head, np.array(capacity), rounded_up, np.array(False))


def _empty_runs(
    scenario: Scenario, zone: Ints, free: _Nodes, free_places: Ints, closing: _Nodes, pickups: Ints
) -> list[Arcs]:
    """For each zone with pickups, an arc from every free node to the first closing it can make."""
    geography, rate = scenario.problem.geography, scenario.problem.fleet.empty_per_mile.min()
    runs = []
    for target, first, count in zip(
        *np.unique(closing.zone, return_index=True, return_counts=True), strict=True
    ):
        miles, hours = _closest(geography, zone, free_places, pickups[zone[pickups] == target])
        arrival = scenario.empty_arrival(free.hour, hours[free.zone])
        turn = np.searchsorted(closing.hour[first : first + count], arrival)
        node = np.flatnonzero(turn < count)
        runs.append(_arcs(node, len(free) + first + turn[node], -rate * miles[free.zone[node]]))
    return runs


def _closest(geography: Geography, zone: Ints, origins: Ints, targets: Ints) -> Floats:
    """The fewest miles, and the fewest hours, from the origins in each zone to any target."""
    least = np.full((2, int(zone.max()) + 1), np.inf)
    roads = geography.road(*np.broadcast_arrays(origins[:, None], targets))
    for by_zone, road in zip(least, roads, strict=True):
        np.minimum.at(by_zone, zone[origins], road.min(axis=1))
    return least
