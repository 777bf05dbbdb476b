"""Reading the trucks' routes out of the flows, and closing the ways that no truck can drive."""

from dataclasses import dataclass

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Ints, distinct
from dva_pipeline.planning.dispatch.live_flow import LiveFlow
from dva_pipeline.planning.dispatch.ways import Wiring
from dva_pipeline.planning.networks import choices
from dva_pipeline.planning.travel.itineraries import Itineraries, Jobs

_MOST_MENDS = 20  # past so many, a reload that its truck cannot make is left out


@dataclass(frozen=True)
class Routes:
    """The new routes of the trucks that leave their instructions."""

    touched: Ints  # those trucks, lost ones included
    truck: Ints  # for each step, in the order of driving
    way: Ints
    jobs: Jobs
    driven: Itineraries


def drivable_routes(flow: LiveFlow, wiring: Wiring) -> Routes:
    """Mend the flows, and again while they give a truck a reload that it cannot make."""
    for _ in range(_MOST_MENDS):
        flow.mend()
        routes = _routes(flow, wiring)
        if len(routes.driven.jobs) == len(routes.jobs):
            return routes
        flow.close(np.r_[_breaking(flow, wiring, routes), _out_of_reach(flow, wiring, routes)])
    flow.mend()
    return _routes(flow, wiring)


def _routes(flow: LiveFlow, wiring: Wiring) -> Routes:
    ways, used = flow.ways, np.flatnonzero(flow.units > 0)
    used = used[ways.tail[used] > wiring.sink]
    first, released = _first_ways(flow, wiring, used[wiring.load_at(ways.tail[used]) == NONE])
    touched = distinct(ways.owner[(ways.owner != NONE) & (flow.units == 0)], released)
    leaving = np.full(len(flow.supply), NONE)
    leaving[ways.tail[used]] = used

    trucks = [touched[wiring.group[touched] != NONE]]
    steps = [first[trucks[0]]]
    while (loading := ways.head[steps[-1]] > wiring.sink).any():
        load = wiring.load_at(ways.head[steps[-1][loading]])
        trucks.append(trucks[-1][loading])
        steps.append(leaving[wiring.delivery_node(load)])
    truck, way = np.concatenate(trucks), np.concatenate(steps)
    jobs = Jobs(truck, wiring.load_at(ways.head[way]), ways.place[way])
    jobs = jobs[(jobs.load != NONE) | (jobs.place != NONE)]
    return Routes(touched, truck, way, jobs, Itineraries.of(wiring.problem, jobs))


def _first_ways(flow: LiveFlow, wiring: Wiring, used: Ints) -> tuple[Ints, Ints]:
    """Each truck's way out of its group, and the trucks for which that is not their own."""
    ways, first = flow.ways, np.full(len(wiring.group), NONE)
    own, other = used[ways.owner[used] != NONE], used[ways.owner[used] == NONE]
    first[ways.owner[own]] = own
    released = np.flatnonzero((first == NONE) & (wiring.group != NONE))
    other = np.repeat(other, flow.units[other])
    by_group = released[np.argsort(wiring.group[released], kind="stable")]
    first[by_group] = other[np.argsort(ways.tail[other], kind="stable")]
    return first, released


def _breaking(flow: LiveFlow, wiring: Wiring, routes: Routes) -> Ints:
    """For each route that fails, the way to blame.

    That is the step that fails, unless it is an instruction that its own truck can still follow.
    Then it is the last new step before it.
    """
    ways, steps = flow.ways, np.arange(len(routes.way))
    owner, load = ways.owner[routes.way], wiring.load_at(ways.head[routes.way])
    failed = np.flatnonzero((load != NONE) & (routes.driven.carrier[load] == NONE))
    truck, first = np.unique(routes.truck[failed], return_index=True)
    failed = failed[first]

    until, newest = np.zeros(len(wiring.group), np.int64), np.full(len(wiring.group), NONE)
    until[truck] = failed
    new = (owner == NONE) & (steps <= until[routes.truck])
    np.maximum.at(newest, routes.truck[new], steps[new])
    upset = np.isin(owner[failed], ways.owner[(ways.capacity == 0) & (ways.owner != NONE)])
    return routes.way[np.where(upset | (newest[truck] == NONE), failed, newest[truck])]


def _out_of_reach(flow: LiveFlow, wiring: Wiring, routes: Routes) -> Ints:
    """The other reloads that the trucks which fell short could not have made either."""
    ways, driven = flow.ways, routes.driven
    missed = (routes.jobs.load != NONE) & (driven.carrier[routes.jobs.load] == NONE)
    delivered = np.flatnonzero(np.isin(driven.carrier, routes.jobs.truck[missed]))
    leaving = np.isin(ways.tail, wiring.delivery_node(delivered)) & (ways.head > wiring.sink)
    way = np.flatnonzero(leaving & (ways.owner == NONE) & (ways.capacity > 0))
    ends = wiring.load_at(ways.tail[way]), wiring.load_at(ways.head[way])
    return way[choices.out_of_reach(driven, *ends)]
