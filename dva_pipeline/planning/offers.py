"""Offering loads to the trucks as their jobs so far leave them, one period at a time."""

import numpy as np

from dva_pipeline.planning.arrays import NONE, Floats, Ints
from dva_pipeline.planning.itineraries import Itineraries, Jobs
from dva_pipeline.planning.matching import Groups, best_pairs, candidate_pairs
from dva_pipeline.planning.travel import load_trips
from dva_pipeline.planning.values import Margins

# How far the model's values already count on a load being carried. That decides whether its truck
# is valued as the last one or as one more, at each end.
CHOSEN = 1.0  # the model sent a truck
COUNTED = 0.5  # the load is in the values, and goes if it is among the best at its origin
EXTRA = 0.0
NOT_OFFERED = np.nan


def offer_loads(
    itineraries: Itineraries, margins: Margins, standing: Floats, periods: range
) -> None:
    """Give out the loads of these periods that have no truck yet, where they gain or are committed.

    `standing` has one of the constants above for each load.
    """
    problem = itineraries.problem
    standing = np.where(problem.loads.committed, np.fmax(standing, EXTRA), standing)
    offered = ~np.isnan(standing) & (itineraries.carrier == NONE)
    for period in np.intersect1d(problem.load_period[offered], periods):
        trucks = np.arange(len(problem.fleet))
        # A truck that ends a short load may take another in the same period.
        while len(trucks):
            waiting = offered & (problem.load_period == period) & (itineraries.carrier == NONE)
            jobs = _best_jobs(itineraries, margins, standing, trucks, np.flatnonzero(waiting))
            itineraries.add(jobs)
            trucks = jobs.truck


def _best_jobs(
    itineraries: Itineraries, margins: Margins, standing: Floats, trucks: Ints, load: Ints
) -> Jobs:
    problem = itineraries.problem
    region_of, clock = problem.geography.region_of, problem.clock
    able = trucks[
        itineraries.fleet.free_at[trucks] <= problem.loads.pickup_by[load].max(initial=-1)
    ]
    if not len(able):
        return Jobs(able)
    groups = Groups.of(itineraries.fleet, able, itineraries.period, itineraries.repositioned)
    group, load = candidate_pairs(problem, groups.trucks, load)
    truck = groups.first[group]
    region = itineraries.region[truck]
    local = region == region_of[problem.loads.origin[load]]
    # Which trucks leave their region in the first period is for the model alone to say.
    not_before = np.where(local | (problem.load_period[load] == 0), 0.0, clock.edges[1])
    trips = load_trips(problem, groups.trucks[group], load, not_before)

    leaves = np.maximum(itineraries.period[truck], clock.period_of(trips.leave_at))
    given_up = margins.between(leaves, region, 1 - standing[load])
    onward = margins.between(trips.end_period, region_of[trips.end_place], standing[load])
    contribution = problem.loads.revenue[load] - trips.loaded_cost
    worth = contribution + onward - given_up + 0.02 * standing[load]
    # The model's choice stands, unless the deadhead within the region eats the whole contribution.
    ordered = local & (standing[load] == CHOSEN)
    gain = np.where(ordered, np.maximum(worth, np.abs(contribution) + 1), worth) - trips.empty_cost

    committed = problem.loads.committed[load]
    allowed = trips.possible & (local | ~itineraries.repositioned[truck])
    pair = np.flatnonzero(allowed & ((gain >= 0.01) | committed))
    once = np.ones(len(problem.loads), dtype=np.int64)
    best = pair[best_pairs(groups.size, once, group[pair], load[pair], gain[pair], committed[pair])]
    return Jobs(groups.pick(group[best]), load[best], not_before=not_before[best])
