"""A rule of thumb for empty moves: spare trucks go to nearby regions that are short."""

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints

REACH_MILES = 900
COVER = 1.3  # trucks wanted for each expected load, since some days bring more


def rebalance(idle_in: Ints, loads: Floats, trucks: Ints, miles: Floats) -> Ints:
    """The region to which each idle truck goes, which is its own if it stays.

    `idle_in` has the region of each truck with no load. `loads` and `trucks` are what each region
    expects in the next period, idle trucks included. The shortest trips are made first.
    """
    idle = np.bincount(idle_in, minlength=len(loads))
    needed = np.rint(COVER * loads - trucks).astype(np.int64)
    spare = np.clip(-needed, 0, idle)
    pairs = np.argwhere((spare[:, None] > 0) & (needed > 0) & (miles <= REACH_MILES))
    sent = np.zeros(miles.shape, dtype=np.int64)
    for giver, taker in pairs[np.argsort(miles[*pairs.T], kind="stable")].tolist():
        sent[giver, taker] = going = min(spare[giver], needed[taker])
        spare[giver] -= going
        needed[taker] -= going
    np.fill_diagonal(sent, idle - sent.sum(axis=1))
    origins, targets = np.nonzero(sent)
    destination = np.empty_like(idle_in)
    destination[np.argsort(idle_in, kind="stable")] = np.repeat(targets, sent[origins, targets])
    return destination
