"""What has been learned so far, and how a truck ranks its options by it."""

from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.values.adp.ranks import Ranks
from dva_pipeline.planning.values.adp.sampling import Offers, Outlook

# Trucks that leave a region empty spread over the destinations that are nearly the best, as these
# take turns at being short. "Nearly" is this share of a typical load's contribution.
SPREAD = 0.08
# An empty move is half planned, so its truck is partly among those expected at the destination.
EMPTY_EXPECTED = 0.3


@dataclass(frozen=True)
class Estimates:
    one_more: Floats  # the mean value of one more truck, shape (span, regions)
    last: Floats  # and of the last truck
    hold: Floats  # of the k-th truck that is held, shape (periods, slots)
    curves: Floats  # of the k-th truck that the first stage sends, shape (span, slots)
    carried: Floats  # the chance that each booked load gets a truck

    @classmethod
    def flat(cls, values: Floats, outlook: Outlook, ranks: Ranks) -> Self:
        curves = values[:, ranks.region]
        hold = curves[1 : outlook.periods + 1].copy()
        curves[: outlook.problem.firm_periods] = 0
        return cls(values.copy(), values.copy(), hold, curves, np.full(len(outlook.booked), 0.5))

    def toward(self, newer: Self, step: float) -> Self:
        pairs = ((getattr(self, part.name), getattr(newer, part.name)) for part in fields(self))
        return type(self)(*(old + step * (new - old) for old, new in pairs))


class Queue(NamedTuple):
    """Offers in order of future, origin and falling worth."""

    offers: Offers
    cell: Ints  # future × regions + origin
    better: Ints  # how many offers in the same cell are worth more
    worth: Floats


def queue(offers: Offers, outlook: Outlook, estimates: Estimates) -> Queue:
    """Rank each region's offers by their gain plus the truck's value where they end (eq. 41).

    A booked load that is usually carried is already among the arrivals that are expected, so its
    truck is the last one there, and not one more.
    """
    expected = np.r_[np.zeros(len(outlook.problem.lanes)), estimates.carried][offers.option]
    one_more, last = estimates.one_more.ravel()[offers.end], estimates.last.ravel()[offers.end]
    worth = offers.gain + one_more + expected * (last - one_more)
    cell = offers.future * outlook.problem.regions + offers.origin
    order = np.argsort(cell * (np.ptp(np.append(worth, 0)) + 1) - worth)
    cell = cell[order]
    count = np.bincount(cell)
    better = np.arange(len(cell)) - (count.cumsum() - count)[cell]
    return Queue(offers[order], cell, better, worth[order])


class Empties(NamedTuple):
    """The empty moves out of each region in one period."""

    worth: Floats  # of the best one
    shares: Floats  # of the trucks that go to each region, shape (regions, regions)
    end: Ints  # the node where each move ends
    worth_by_move: Floats


def empties(period: int, outlook: Outlook, estimates: Estimates) -> Empties:
    problem = outlook.problem
    end = outlook.node(period + problem.empty_periods, np.arange(problem.regions))
    onward = estimates.one_more + EMPTY_EXPECTED * (estimates.last - estimates.one_more)
    worth = np.where(
        problem.geography.neighbours, onward.ravel()[end] - problem.empty_cost, -np.inf
    )
    best = worth.max(axis=1)
    if period < problem.firm_periods or problem.regions == 1:
        # The first stage makes these periods' empty moves itself.
        return Empties(np.full(problem.regions, -np.inf), np.eye(problem.regions), end, worth)
    weights = np.exp((worth - best[:, None]) / (SPREAD * outlook.typical_gain))
    return Empties(best, weights / weights.sum(axis=1, keepdims=True), end, worth)
