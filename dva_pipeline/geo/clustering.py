"""Grouping places into compact regions. Points are unit vectors, so no meridian is special."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indexes = NDArray[np.intp]

MOST_REGIONS = 100
CLUSTERS = 90  # the rest are kept for far-off places that turn up later
_NEAR_IDENTICAL = 0.01  # of the places' spread
_FAR_OFF = 2.0  # times the usual gap between regions
_ROUNDS = 25
_FEW_PAIRS = 200_000


def unit_vectors(lat: Floats, lon: Floats) -> Floats:
    north, east = np.radians(lat), np.radians(lon)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def nearest(points: Floats, centres: Floats) -> tuple[Floats, Indexes]:
    """For each point, the chord to its nearest centre, and that centre's index."""
    if len(points) * len(centres) > _FEW_PAIRS:
        from scipy.spatial import KDTree  # its import takes longer than a small search

        return KDTree(centres).query(points)
    chords = _chords(points, centres)
    return chords.min(axis=1), chords.argmin(axis=1)


def _chords(points: Floats, centres: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - centres, axis=2)


def open_regions(points: Floats, visits: Floats, centres: Floats, few_places: bool) -> Indexes:
    """Which of the new points become centres of regions, beside the centres that stand."""
    everything = np.vstack([centres, points])
    spread = np.median(np.linalg.norm(everything - np.median(everything, axis=0), axis=1))
    apart = max(_NEAR_IDENTICAL * float(spread), 1e-7)
    if few_places:
        return _seeds(points, visits, centres, MOST_REGIONS, apart, by_distance=False)
    # The root keeps one huge shipper from taking every region, and the quiet corners from none.
    weights = np.sqrt(visits)
    seeds = _seeds(points, weights, centres, CLUSTERS, apart)
    chosen = _busiest_members(points, visits, weights, centres, seeds)
    centres = np.vstack([centres, points[chosen]])
    gap = np.median(
        np.sort(_chords(centres, centres), axis=1)[:, 1] if len(centres) > 1 else np.inf
    )
    room = MOST_REGIONS if not len(chosen) else (CLUSTERS + MOST_REGIONS) // 2
    return np.concatenate([chosen, _seeds(points, weights, centres, room, _FAR_OFF * gap)])


def _seeds(
    points: Floats,
    weights: Floats,
    centres: Floats,
    most: int,
    apart: float,
    by_distance: bool = True,
) -> Indexes:
    """Take in turn the point that is busiest, or busiest and farthest from any centre."""
    gaps = nearest(points, centres)[0] if len(centres) else np.full(len(points), 2.0)
    chosen: list[int] = []
    while len(centres) + len(chosen) < most and (gaps > apart).any():
        chosen.append(int(np.argmax((gaps > apart) * weights * (gaps if by_distance else 1))))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.array(chosen, dtype=np.intp)


def _busiest_members(
    points: Floats, visits: Floats, weights: Floats, fixed: Floats, seeds: Indexes
) -> Indexes:
    """Settle the seeds by weighted k-means, and give each cluster's busiest point."""
    if not len(seeds):
        return seeds
    moving = points[seeds]
    for _ in range(_ROUNDS):
        cluster = nearest(points, np.vstack([moving, fixed]))[1]
        totals = np.zeros((len(moving) + len(fixed), 3))
        np.add.at(totals, cluster, points * weights[:, None])
        lengths = np.linalg.norm(totals[: len(moving)], axis=1, keepdims=True)
        moving = np.divide(totals[: len(moving)], lengths, out=moving, where=lengths > 0)
    order = np.argsort(-visits, kind="stable")
    clusters, first = np.unique(cluster[order], return_index=True)
    return order[first[clusters < len(moving)]]
