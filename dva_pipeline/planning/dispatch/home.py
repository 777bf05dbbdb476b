"""What it costs to get each driver home in time."""

from dataclasses import replace

import numpy as np

from dva_pipeline.domain.errors import some_of
from dva_pipeline.planning.core.arrays import NONE, Floats
from dva_pipeline.planning.core.clock import SECOND
from dva_pipeline.planning.core.truck_values import Margins
from dva_pipeline.planning.networks import choices
from dva_pipeline.planning.travel.itineraries import Itineraries
from dva_pipeline.planning.travel.trips import due_home, way_home


def home_costs(planned: Itineraries, margins: Margins) -> Floats:
    """For each truck, the way home plus the better work that it passes up. NaN if it is not due.

    The better work is to wait, or to take the best load that no other truck has.
    """
    problem, costs = planned.problem, np.full(len(planned.fleet), np.nan)
    truck = np.flatnonzero(due_home(problem.fleet))
    if not len(truck):
        return costs
    clock, region_of, jobs = problem.clock, problem.geography.region_of, planned.jobs
    revenue = np.append(problem.loads.revenue, 0)

    def value(period: np.ndarray, place: np.ndarray) -> Floats:
        return margins.one_more[period, region_of[place]]

    # Each job is measured from when its truck leaves for it, so that waiting counts for nothing.
    leaves = np.maximum(
        clock.ready_period(planned.starts.free_at), clock.period_of(planned.trips.leave_at)
    )
    gain = revenue[jobs.load] - planned.trips.cost - value(leaves, planned.starts.place)
    gain += value(planned.trips.end_period, planned.trips.end_place)
    steered = np.bincount(jobs.truck, gain, len(costs))[truck]

    roaming = replace(problem.fleet[truck], home=np.full(len(truck), NONE))
    takes = choices.takes(problem, roaming, np.flatnonzero(planned.carrier == NONE))
    trucks = roaming[takes.source]
    gain = revenue[takes.load] - takes.cost + value(takes.end_period, takes.place)
    free = np.zeros(len(truck))
    np.maximum.at(
        free, takes.source, gain - value(clock.ready_period(trucks.free_at), trucks.place)
    )

    costs[truck] = (free - steered).clip(0) + way_home(problem, planned.fleet[truck])[1]
    return costs


def home_warnings(planned: Itineraries) -> list[str]:
    """The drivers who cannot be home in time, and those whose home time has passed."""
    problem, fleet = planned.problem, planned.problem.fleet
    late, due = np.zeros(len(fleet), dtype=bool), due_home(fleet)
    late[due] = way_home(problem, fleet[due])[0] < -SECOND
    passed = (fleet.home != NONE) & (fleet.home_by <= 0) & (fleet.place != fleet.home)
    findings = {
        "These drivers cannot be home by their home_by, and are sent there at once": late,
        "These drivers' home_by has passed, so it is ignored until it is set anew": passed,
    }
    return [
        f"{finding}: {some_of(problem.truck_ids.filter(truck).to_list())}."
        for finding, truck in findings.items()
        if truck.any()
    ]
