"""Dispatching the fleet through many futures at once, a period at a time, with no foresight."""

from dataclasses import dataclass

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.values.adp.ranks import Ranks
from dva_pipeline.planning.values.adp.sampling import FutureFreight, SampledLoads
from dva_pipeline.planning.values.adp.value_function import (
    EmptyMoves,
    ValueFunction,
    empty_moves,
    rank_loads,
)


@dataclass(frozen=True)
class Rollout:
    """What the fleet did in each future."""

    offers: list[SampledLoads]
    arrivals: Ints  # trucks that end a move, shape (futures, span, regions)
    present: Ints  # those and the ones that held, shape (futures, periods, regions)
    loaded: Floats  # mean trucks on each of the options, shape (periods, options)
    unloaded: Floats  # mean empty moves and holds, shape (periods, regions, regions)


def roll_forward(
    freight: FutureFreight,
    ranks: Ranks,
    value_function: ValueFunction,
    entering: Ints,
    offers: list[SampledLoads],
    futures: int,
    rng: np.random.Generator,
) -> Rollout:
    """In each future, send every truck on the best option that is left to it.

    `entering` has the trucks that the first stage adds to each period and region.
    """
    regions, periods = freight.problem.regions, freight.periods
    arrivals = np.repeat(entering[None], futures, axis=0)
    present = np.zeros((futures, periods, regions), dtype=np.int64)
    loaded = np.zeros((periods, len(freight.problem.lanes) + len(freight.booked)))
    unloaded = np.zeros((periods, regions, regions))
    held = np.zeros((futures, regions), dtype=np.int64)
    for period in range(periods):
        trucks = present[:, period] = np.maximum(arrivals[:, period] + held, 0)
        hold, away = value_function.hold[period], empty_moves(period, freight, value_function)
        unloaded_worth = np.maximum(hold, away.worth[ranks.region])

        offered, cell, better, worth = rank_loads(offers[period], freight, value_function)
        others = trucks.ravel()[cell] - better - 1  # left without a load, if this is the last taken
        good = (others >= 0) & (worth > unloaded_worth[ranks.slot(others, offered.origin)])
        taken = offered[good]
        idle = trucks - np.bincount(cell[good], minlength=trucks.size).reshape(trucks.shape)

        worth_holding = np.add.reduceat(hold >= unloaded_worth, ranks.first)
        held = np.where(worth_holding == ranks.size, idle, np.minimum(idle, worth_holding))
        future, move = _spread(idle - held, away, rng)

        ends = np.r_[taken.end, away.end.ravel()[move]]
        np.add.at(arrivals.reshape(-1), np.r_[taken.future, future] * entering.size + ends, 1)
        loaded[period] = np.bincount(taken.option, minlength=loaded.shape[1])
        moved = np.bincount(move, minlength=regions**2).reshape(regions, regions)
        unloaded[period] = moved + np.diag(held.sum(axis=0))
    return Rollout(offers, arrivals, present, loaded / futures, unloaded / futures)


def _spread(leaving: Ints, away: EmptyMoves, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """For each truck that leaves empty: its future, and origin × regions + destination."""
    future, origin = np.divmod(
        np.repeat(np.arange(leaving.size), leaving.ravel()), len(away.shares)
    )
    move = np.searchsorted(away.shares.cumsum(), origin + rng.random(len(origin)), side="right")
    return future, np.minimum(move, away.shares.size - 1)
