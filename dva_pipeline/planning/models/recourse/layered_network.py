"""The time-space network in the order in which the recursions of section 3 walk it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints
from dva_pipeline.planning.core.links import Flows, Kind, Links
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.networks.flow import check_finite
from dva_pipeline.planning.networks.network import (
    Network,
    Solution,
    commitment_bonus,
    horizon_links,
)
from dva_pipeline.planning.values.end_effects import horizon_values


@dataclass(frozen=True)
class LayeredNetwork:
    """Links by period and origin. Past the horizon, a node's one link leads to an extra period."""

    problem: Problem
    links: Links
    ending: TruckValues

    @classmethod
    def of(cls, problem: Problem) -> Self:
        clock, ending = problem.clock, horizon_values(problem)
        period, region = (index[clock.horizon :].ravel() for index in np.indices(problem.grid))
        worth = ending.curves[period, region, 0]
        exits = Links(Kind.HOLD, period, region, region, np.array(clock.span), np.inf, worth)
        moves = horizon_links(problem, problem.unbooked)
        moves = moves.updated(np.flatnonzero(moves.arrival >= clock.span), arrival=clock.span - 1)
        links = Links.join([moves, exits])
        check_finite(links.gain)
        return cls(problem, links[np.lexsort((links.origin, links.period))], ending)

    @cached_property
    def supply(self) -> Floats:
        """The trucks that become free at each node."""
        return np.pad(self.problem.supply, ((0, 1), (0, 0))).ravel()

    @cached_property
    def tail(self) -> Ints:
        return self.problem.nodes.at(self.links.period, self.links.origin)

    @cached_property
    def head(self) -> Ints:
        return self.problem.nodes.at(self.links.arrival, self.links.destination)

    @cached_property
    def loaded(self) -> Bools:
        return np.isin(self.links.kind, (Kind.BOOKED, Kind.FORECAST))

    @cached_property
    def holds(self) -> Ints:
        """Each node's hold, or its way out."""
        return np.flatnonzero(self.links.kind == Kind.HOLD)

    @cached_property
    def first(self) -> Ints:
        """Each node's first link."""
        return np.searchsorted(self.tail, np.arange(len(self.holds) + 1))

    @cached_property
    def periods(self) -> list[tuple[slice, slice]]:
        """The nodes and the links of each period."""
        regions = self.problem.regions
        return [
            (slice(node, node + regions), slice(self.first[node], self.first[node + regions]))
            for node in range(0, len(self.holds), regions)
        ]

    @cached_property
    def bonus(self) -> Floats:
        """For committed loads: enough to win a truck, and too little to swamp a gradient."""
        spread = np.ptp(self.ending.curves[self.problem.clock.horizon])
        within = self.links.period < self.problem.clock.horizon
        moves = commitment_bonus(self.problem, self.links[within], times=4)
        return np.pad(moves + (moves > 0) * spread, (0, len(within) - len(moves)))

    def linear_optimum(self, links: Links) -> Solution:
        """The best whole flows over these links, which end in the extra period as ours do."""
        span, regions = self.problem.grid
        nothing = TruckValues.flat(np.zeros((span + 1, regions)), span)
        return Network(self.problem, links, nothing).solve()

    def flows(self, trucks: Floats, unloaded: Floats | float = 0.0) -> Flows:
        """The flows within the horizon, of which `unloaded` trucks find no load on their link."""
        links = self.links
        without_load = np.where(links.origin == links.destination, Kind.HOLD, Kind.EMPTY)
        cost = self.problem.empty_cost[links.origin, links.destination]
        lane = links.period, links.origin, links.destination, links.arrival
        both = Links.join([links, Links(without_load, *lane, np.inf, -cost, NONE)])
        amounts = np.r_[trucks - unloaded, np.zeros(len(links)) + unloaded]
        used = (amounts > 1e-6) & (both.period < self.problem.clock.horizon)
        return Flows(both[used], amounts[used])
