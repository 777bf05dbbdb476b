"""Keeping the carrier's word: a committed load gets a truck whenever one can carry it."""

import numpy as np

from dva_pipeline.planning.core.arrays import NONE
from dva_pipeline.planning.core.truck_values import Margins, TruckValues
from dva_pipeline.planning.networks.first_stage import FirstStage
from dva_pipeline.planning.networks.network import Network, hold_links
from dva_pipeline.planning.travel.itineraries import Itineraries, Jobs


def cover_commitments(planned: Itineraries, margins: Margins) -> Itineraries:
    """The itineraries, with as few trucks redirected as it takes to cover what can be covered.

    A second plan carries committed loads alone. A truck switches to it if it covers a load that is
    left uncovered, by the first plan or by another truck's switch.
    """
    problem = planned.problem
    committed = problem.loads.committed
    if (planned.carrier[committed] != NONE).all():
        return planned
    stage = FirstStage(problem, committed, repositions=False)
    network = Network(problem, hold_links(problem, range(1)), TruckValues.flat(margins.one_more, 1))
    rescue, _ = stage.drivable(stage.solve(network))

    switched = np.zeros(0, dtype=np.int64)
    while True:
        exposed = (planned.carrier == NONE) | np.isin(planned.carrier, switched)
        needed = np.unique(rescue.carrier[exposed & (rescue.carrier != NONE)])
        if len(needed) == len(switched):
            break
        switched = needed
    new = rescue.jobs[np.isin(rescue.jobs.truck, switched)]
    kept = ~np.isin(planned.jobs.truck, switched) & ~np.isin(planned.jobs.load, new.load)
    merged = Itineraries.of(problem, Jobs.join([planned.jobs[kept], new]))
    return max(planned, merged, key=lambda plan: (plan.carrier[committed] != NONE).sum())
