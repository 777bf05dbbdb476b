"""Finding the truck that made a move whose record names none."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dva_pipeline.planning.core.arrays import NONE, Bools, Floats, Ints, Rows


@dataclass(frozen=True)
class PastMoves(Rows):
    """Recorded moves, by truck and then departure. Times are periods since the plan's time."""

    truck: Ints  # NONE if it is not known
    depart: Floats
    arrive: Floats
    timed: Bools  # whether the arrival was recorded, and not estimated from the miles
    origin: Ints
    destination: Ints
    loaded: Bools
    gain: Floats

    @property
    def is_last(self) -> Bools:
        """Whether each move is its truck's last."""
        return np.append(self.truck[1:] != self.truck[:-1], True)

    def following(self, column: Any, at_end: Any) -> Any:
        """A column's value on the truck's next move, or `at_end` after its last."""
        return np.where(self.is_last, at_end, np.roll(column, -1))


@dataclass
class _Gap:
    """A stretch in which a truck got to another region, by no move of its own record."""

    truck: int
    begins: float
    ends: float
    bound_for: int


def assign_trucks(moves: PastMoves) -> PastMoves:
    """The moves, with each that lacks a truck given to one whose record has a gap that it fits.

    In order of departure, a move goes to a truck that stands in its origin, is free until it ends,
    and is next seen elsewhere. That truck would otherwise be taken to have run empty. A first pass
    matches the moves that close a whole gap, and a second chains the rest. A move that fits no gap
    keeps NONE, as it may have been brokered to another carrier.
    """
    return _fill_gaps(_fill_gaps(moves, whole_only=True), whole_only=False)


def _fill_gaps(moves: PastMoves, *, whole_only: bool) -> PastMoves:
    unassigned = np.flatnonzero(moves.truck == NONE)
    if len(unassigned) in (0, len(moves)):
        return moves
    upcoming, standing = _gaps(moves), defaultdict[int, list[_Gap]](list)
    truck = moves.truck.copy()
    columns = moves.depart, moves.arrive, moves.timed, moves.origin, moves.destination
    rows = zip(unassigned, *(column[unassigned].tolist() for column in columns), strict=True)
    for row, depart, arrive, timed, origin, destination in rows:
        while upcoming and upcoming[-1][1].begins <= depart:
            region, gap = upcoming.pop()
            standing[region].append(gap)
        here = standing[origin] = [gap for gap in standing[origin] if gap.ends > depart]
        done = arrive if timed else depart
        if fitting := [gap for gap in here if gap.begins <= depart and done <= gap.ends]:
            gap = min(fitting, key=lambda gap: (gap.bound_for != destination, gap.ends))
            if whole_only and gap.bound_for != destination:
                continue
            truck[row], gap.begins = gap.truck, done
            here.remove(gap)
            if gap.bound_for != destination:
                standing[destination].append(gap)
    return replace(moves, truck=truck)[np.lexsort((moves.depart, truck))]


def _gaps(moves: PastMoves) -> list[tuple[int, _Gap]]:
    """Every gap, with the region in which it begins, the latest first."""
    bound_for = moves.following(moves.origin, moves.destination)
    begins = np.where(moves.timed, moves.arrive, moves.depart)
    rows = np.flatnonzero((moves.truck != NONE) & (bound_for != moves.destination))
    rows = rows[np.argsort(-begins[rows], kind="stable")]
    columns = moves.truck, begins, moves.following(moves.depart, 0), bound_for
    gaps = map(_Gap, *(column[rows].tolist() for column in columns))
    return list(zip(moves.destination[rows].tolist(), gaps, strict=True))
