"""Formulation 1, section 2.1: each truck gets one job, and what follows it is not planned."""

from dataclasses import replace

import numpy as np

from dva_pipeline.planning.core.arrays import Floats
from dva_pipeline.planning.core.links import Kind, Links
from dva_pipeline.planning.core.plan import Plan
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import Margins, TruckValues
from dva_pipeline.planning.models.instructions import plan_from_flows
from dva_pipeline.planning.networks.network import Network, horizon_links
from dva_pipeline.planning.networks.rounding import rounded_regions


def solve(problem: Problem) -> Plan:
    """Figure 2, or figure 1 without forecast nodes.

    Holds and empty moves carry a truck to its job, and a job ends in an extra period, from which
    nothing leaves. A truck with no job overflows at the horizon.
    """
    clock, forecasting = problem.clock, problem.settings.models.transportation.forecast_nodes
    salvage = problem.salvage if forecasting else np.zeros(problem.grid)
    links = _as_last_jobs(horizon_links(problem, problem.unbooked[:0]), salvage)
    if forecasting:
        links = Links.join([links, _forecast_nodes(problem)])
    ending = TruckValues.flat(np.pad(salvage, ((0, 1), (0, 0))), clock.horizon)
    solution = Network(problem, links, ending).solve()

    margins = solution.margins
    margins = Margins(margins.one_more[: clock.span], margins.last[: clock.span])
    return plan_from_flows(problem, solution.flows, margins, solution.objective)


def _as_last_jobs(links: Links, salvage: Floats) -> Links:
    """A load's truck is not used again, and is worth the salvage value where it delivers."""
    loaded = np.flatnonzero(links.kind == Kind.BOOKED)
    loads = links[loaded]
    worth = loads.gain + salvage[loads.arrival, loads.destination]
    within = replace(links, arrival=np.minimum(links.arrival, len(salvage) - 1))
    return within.updated(loaded, arrival=len(salvage), gain=worth)


def _forecast_nodes(problem: Problem) -> Links:
    """The salvage value, for as many trucks as a region has unbooked loads in a period (eq. 2)."""
    caps = rounded_regions(problem, problem.unbooked)
    period, region = np.nonzero(caps)
    worth, end = problem.salvage[period, region], np.array(problem.clock.span)
    return Links(Kind.HOLD, period, region, region, end, caps[period, region], worth)
