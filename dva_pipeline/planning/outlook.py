"""Planning for a carrier with open loads but no past."""

from dataclasses import replace

import numpy as np

from dva_pipeline.planning.problem import Problem
from dva_pipeline.planning.values import TruckValues


def has_outlook(problem: Problem) -> bool:
    """Whether the history lets any freight be expected beyond what is booked."""
    return bool(problem.unbooked.any())


def known_loads_alone(problem: Problem) -> tuple[Problem, TruckValues]:
    """The problem and the values in which a truck is worth only the loads that it is given."""
    nothing = np.zeros(problem.grid)
    return replace(problem, salvage=nothing), TruckValues.flat(nothing, 1, counts_booked=False)
