"""Names and sums for the NumPy arrays that the modules pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

TINY = 1e-12


def tally(index: tuple[Ints, ...], shape: tuple[int, ...], weights: Floats | None = None) -> Floats:
    """How many entries, or how much of their weight, falls in each cell of an array."""
    cells = np.ravel_multi_index(index, shape)
    return np.bincount(cells, weights, int(np.prod(shape))).reshape(shape).astype(float)


def group_sums(rows: Floats, group: Ints) -> Floats:
    """The sum of each group's rows, for groups numbered from 0."""
    width = int(np.prod(rows.shape[1:]))
    cells = (group[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, rows.ravel()).reshape(-1, *rows.shape[1:]).astype(float)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient of amounts that are never negative, where 0 / 0 is 0."""
    return top / np.maximum(bottom, TINY)


def shares_of(amounts: Floats, axis: int = -1) -> Floats:
    """The amounts, scaled to add up to 1 along an axis."""
    return ratio(amounts, amounts.sum(axis, keepdims=True))
