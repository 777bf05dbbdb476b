"""What each open load is worth to the fleet."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints, Rows
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import Margins
from dva_pipeline.planning.dispatch.board import Board
from dva_pipeline.planning.dispatch.offers import COUNTED, in_time_groups, weigh_offers
from dva_pipeline.planning.dispatch.ways import COMMITMENT, UNITS
from dva_pipeline.planning.networks import choices
from dva_pipeline.planning.networks.network import booked_links
from dva_pipeline.planning.travel.itineraries import Itineraries

_SEARCH_BUDGET = 4_000_000  # ways visited in each direction, over all the searches for one plan


@dataclass(frozen=True)
class Prices(Rows):
    """Taking a load earns its revenue, less `cost` and `origin_value`, plus `destination_value`."""

    cost: Floats
    origin_value: Floats
    destination_value: Floats
    reachable: Any = True
    contested: Any = False  # the best truck for it has another load

    @property
    def break_even(self) -> Floats:
        return self.cost + self.origin_value - self.destination_value

    def replaced(self, load: Ints, prices: "Prices") -> "Prices":
        return self.updated(load, **vars(prices))


def load_prices(planned: Itineraries, board: Board) -> Prices:
    """Every load's price: the firm ones from the network, and the later ones at the margins."""
    problem, margins = planned.problem, board.wiring.terms.margins
    accepted = planned.carrier != NONE
    prices = region_prices(problem, margins)
    prices = prices.replaced(*_carried(planned, margins))
    prices = prices.replaced(*_passed_over(planned, board, prices))
    prices = prices.replaced(*_firm(planned, board))
    prices = prices.replaced(*_first_jobs(problem, margins, np.flatnonzero(~prices.reachable)))

    # Margins can only estimate what the fleet gives up, and the plan's own choice bounds it.
    net = problem.loads.revenue - prices.break_even
    contradicted = np.where(
        accepted, (net < 0) & ~problem.loads.committed, (net > 0) & prices.reachable
    )
    return replace(prices, origin_value=prices.origin_value + net * contradicted)


def region_prices(problem: Problem, margins: Margins) -> Prices:
    """What each load would be worth to a spare truck that stood at its dock."""
    links, last = booked_links(problem, np.ones(len(problem.loads), bool)), problem.clock.span - 1
    onward = margins.one_more[np.minimum(links.arrival, last), links.destination]
    # A region model's margin in the load's own period would count this very load.
    given_up = margins.one_more[np.minimum(links.period + 1, last), links.origin]
    return Prices(problem.loads.revenue - links.gain, given_up, onward, reachable=False)


def _carried(planned: Itineraries, margins: Margins) -> tuple[Ints, Prices]:
    """The carried loads, each with its own truck's costs and values."""
    problem, hauled = planned.problem, planned.jobs.load != NONE
    clock, region_of = problem.clock, problem.geography.region_of
    trucks, trips = planned.starts[hauled], planned.trips[hauled]
    leaves = np.maximum(clock.ready_period(trucks.free_at), clock.period_of(trips.leave_at))
    given_up = margins.between(leaves, region_of[trucks.place], COUNTED) + trips.detour
    onward = margins.between(trips.end_period, region_of[trips.end_place], COUNTED)
    return planned.jobs.load[hauled], Prices(trips.cost, given_up, onward)


def _passed_over(planned: Itineraries, board: Board, carried: Prices) -> tuple[Ints, Prices]:
    """Each later load without a truck, against what the best truck for it does in that period."""
    problem, jobs = planned.problem, planned.jobs
    later = ~board.firm & (problem.load_period < problem.clock.horizon)
    surplus = np.append((problem.loads.revenue - carried.break_even).clip(0), 0)[jobs.load]
    job_period = np.append(np.where(later, problem.load_period, NONE), NONE)[jobs.load]
    standing, everyone = np.full(len(later), COUNTED), np.arange(len(problem.fleet))
    so_far, done = Itineraries(problem), NONE - 1
    found, prices = [everyone[:0]], [carried[:0]]
    for period in np.unique(problem.load_period[later & ~carried.reachable]):
        so_far.add(jobs[(job_period > done) & (job_period < period)])
        done, now = period - 1, job_period == period
        load = np.flatnonzero(later & ~carried.reachable & (problem.load_period == period))
        groups = in_time_groups(so_far, everyone, load)
        offers = weigh_offers(so_far, board.wiring.terms.margins, standing, groups, load)
        if len(offers):
            busy = np.bincount(jobs.truck[now], surplus[now], len(everyone))[groups.members]
            rival = np.minimum.reduceat(busy, groups.size.cumsum() - groups.size)[offers.group]
            best = _best_of_each(offers.load, offers.gain - rival)
            found.append(offers.load[best])
            parts = offers.cost, offers.given_up + rival, offers.onward
            prices.append(Prices(*parts, contested=rival > 0)[best])
    return np.concatenate(found), Prices.join(prices)


def _firm(planned: Itineraries, board: Board) -> tuple[Ints, Prices]:
    """Each firm load by the best residual path between its pickup and its delivery.

    Forward for a carried load, that is the best plan without it. Backward for another, it is the
    cheapest way to free a truck for it.
    """
    wiring, load = board.wiring, np.flatnonzero(board.firm)
    pickup, delivery = wiring.pickup_node(load), wiring.delivery_node(load)
    job, loads = planned.job_of[load], planned.problem.loads[load]
    accepted = job != NONE
    to_hub, from_hub = board.flow.best_walks(_hubs(board, load))
    start, end = np.where(accepted, pickup, delivery), np.where(accepted, delivery, pickup)
    walk = (to_hub[:, start] + from_hub[:, end]).max(axis=0)

    # The best way into a delivery is the haul, and into a pickup that of the best truck for it.
    way_in = _best_ways_in(board, from_hub[0])
    haul, take = board.flow.ways[way_in[delivery]], board.flow.ways[way_in[pickup]]
    net = (haul.worth - COMMITMENT * loads.committed + np.where(accepted, -walk, walk)) / UNITS
    onward = np.where(accepted, -from_hub[0, delivery], to_hub[0, delivery]) / UNITS
    cost = np.where(accepted, np.append(planned.trips.cost, 0)[job], take.cost)
    sound = np.flatnonzero(is_money(net) & is_money(onward))
    given_up = (loads.revenue - cost)[sound] + onward[sound] - net[sound]
    contested = ~_has_spare_truck(board)[take.tail[sound]]
    return load[sound], Prices(cost[sound], given_up, onward[sound], True, contested)


def _best_ways_in(board: Board, from_sink: Floats) -> Ints:
    """For each node of a load, the open way into it from where a truck is most easily spared."""
    ways, way_in = board.flow.ways, np.zeros(len(from_sink), dtype=np.int64)
    way = np.flatnonzero((ways.capacity > 0) & (ways.head > board.wiring.sink))
    best = way[_best_of_each(ways.head[way], from_sink[ways.tail[way]] + ways.worth[way])]
    way_in[ways.head[best]] = best
    return way_in


def _hubs(board: Board, load: Ints) -> Ints:
    """The nodes that searches start from, the sink first.

    A small plan searches from every load. A large one searches from the busiest regions, which
    nearly every best path goes through.
    """
    wiring = board.wiring
    most = max(_SEARCH_BUDGET // max(len(board.flow.ways), wiring.nodes), 8)
    if len(load) <= most:
        return np.r_[wiring.sink, wiring.delivery_node(load)]
    node, loads = np.unique(wiring.exits(load).head, return_counts=True)
    return np.r_[wiring.sink, node[np.argsort(-loads, kind="stable")[:most]]]


def _first_jobs(problem: Problem, margins: Margins, load: Ints) -> tuple[Ints, Prices]:
    """Those of the loads that some truck could reach if it dropped all else."""
    fleet, region_of = problem.fleet, problem.geography.region_of
    load = load[problem.load_period[load] < problem.clock.horizon]
    takes = choices.takes(problem, fleet, load)
    trucks = fleet[takes.source]
    given_up = margins.last[problem.clock.ready_period(trucks.free_at), region_of[trucks.place]]
    onward = margins.one_more[takes.end_period, region_of[takes.place]]
    prices = Prices(takes.cost, given_up, onward, contested=True)
    best = _best_of_each(takes.load, -prices.break_even)
    return takes.load[best], prices[best]


def _has_spare_truck(board: Board) -> Bools:
    """Whether a truck at each node has no firm load to go on to."""
    ways, spare = board.flow.ways, np.zeros(len(board.flow.supply), dtype=bool)
    spare[ways.tail[(board.flow.units > 0) & (ways.head < board.wiring.sink)]] = True
    return spare


def is_money(amount: Any) -> Bools:
    """Whether a path's worth is a price, and not that of a broken commitment or of no path."""
    return np.abs(amount) < COMMITMENT / UNITS / 2


def _best_of_each(key: Ints, score: Floats) -> Ints:
    """For each distinct key, the row with the highest score."""
    order = np.lexsort((-score, key))
    return order[np.diff(key[order], prepend=NONE) != 0]
