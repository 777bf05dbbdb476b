"""A rule of thumb for empty moves: spare trucks go to nearby regions that are short."""

import numpy as np

from dva_pipeline.planning.arrays import Floats, Ints

REACH_MILES = 900


def rebalance(
    idle_in: Ints,
    shortage: Floats,
    miles: Floats,
    reach: float = REACH_MILES,
) -> Ints:
    """The region to which each idle truck goes, which is its own if it stays.

    `idle_in` has the region of each truck with no load. `shortage` is each region's expected loads
    less the trucks that it will have, idle ones included. The shortest region is served first, from
    its nearest neighbours that can spare a truck.
    """
    idle = np.bincount(idle_in, minlength=len(shortage))
    needed = np.rint(shortage).astype(np.int64)
    spare = np.clip(-needed, 0, idle)
    sent = np.zeros(miles.shape, dtype=np.int64)
    for region in np.argsort(-shortage, kind="stable")[: np.count_nonzero(needed > 0)]:
        nearest = np.argsort(miles[:, region], kind="stable")
        offered = spare[nearest] * (miles[nearest, region] <= reach)
        sent[nearest, region] = np.clip(needed[region] - (offered.cumsum() - offered), 0, offered)
        spare -= sent[:, region]
    np.fill_diagonal(sent, idle - sent.sum(axis=1))
    origins, targets = np.nonzero(sent)
    destination = np.empty_like(idle_in)
    destination[np.argsort(idle_in, kind="stable")] = np.repeat(targets, sent[origins, targets])
    return destination
