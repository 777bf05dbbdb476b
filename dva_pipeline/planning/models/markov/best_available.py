"""Which of several joint moves is made, when each needs loads that may not be called in."""

import numpy as np
from scipy.special import pdtrc

from dva_pipeline.planning.core.arrays import Floats, Ints
from dva_pipeline.planning.core.links import Kind, Links

_NEGLIGIBLE = 1e-14


def chances_of_best(links: Links, moves: Ints) -> Floats:
    """The chance that each row of links is the first for which there are enough loads.

    Listing every outcome would take 2^lanes cases at least. This asks only about the lanes that
    the best open row needs, and splits the case at each answer. Sets of rows are bit masks.
    """
    chances, unbooked = np.zeros(len(moves)), links.kind[moves] == Kind.FORECAST
    rows = int(np.flatnonzero(~unbooked.any(axis=1))[0]) + 1
    lanes = np.unique(moves[:rows][unbooked[:rows]])
    needs = (moves[:rows, :, None] == lanes).sum(axis=1)
    most = int(needs.max(initial=0))
    # A question is whether a lane has more than so many loads.
    asks = (needs[:, :, None] > np.arange(most)).reshape(rows, len(lanes) * most)
    questions, askers = _masks(asks), _masks(asks.T)
    more_than = pdtrc(np.arange(most), links.capacity[lanes, None])
    at_least = np.c_[np.ones(len(lanes)), more_than][:, :-1]
    # A lane's questions are asked in order, so each follows a yes to the one before.
    yes = (more_than / np.maximum(at_least, 1e-300)).ravel().tolist()

    cases = [(1.0, (1 << rows) - 1, 0)]
    while cases:
        chance, open_rows, granted = cases.pop()
        best = _lowest(open_rows)
        while unanswered := questions[best] & ~granted:
            question = _lowest(unanswered)
            if (refused := chance * (1 - yes[question])) > _NEGLIGIBLE:
                cases.append((refused, open_rows & ~askers[question], granted))
            chance, granted = chance * yes[question], granted | 1 << question
        chances[best] += chance
    return chances


def _masks(table: Ints) -> list[int]:
    packed = np.packbits(table, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def _lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1
