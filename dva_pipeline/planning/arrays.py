"""Array types, and tables whose columns are arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

NONE = -1  # in a column of indices: no load, no home, or any equipment


@dataclass(frozen=True)
class Rows:
    """A table whose fields are arrays of one length. Scalars are repeated, and nothing changes."""

    def __post_init__(self) -> None:
        names = [field.name for field in fields(self)]
        columns = [np.asarray(getattr(self, name)) for name in names]
        shape = np.broadcast_shapes(*(column.shape for column in columns))
        for name, column in zip(names, columns, strict=True):
            object.__setattr__(self, name, np.broadcast_to(column, shape))

    def __len__(self) -> int:
        return len(self._columns()[0])

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in self._columns()))

    def _columns(self) -> list[NDArray[Any]]:
        return [getattr(self, field.name) for field in fields(self)]

    def updated(self, rows: Ints, **columns: Any) -> Self:
        """A copy in which those rows of those columns have new values."""
        changed = {name: getattr(self, name).copy() for name in columns}
        for name, values in columns.items():
            changed[name][rows] = values
        return replace(self, **changed)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(part._columns() for part in parts), strict=True)))


def rank_within(groups: Ints) -> Ints:
    """For each row, how many earlier rows are in its group."""
    order = np.argsort(groups, kind="stable")
    ordered = groups[order]
    ranks = np.empty(len(groups), dtype=np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(ordered, ordered)
    return ranks


def totals(shape: tuple[int, ...], rows: Ints, columns: Ints, weights: Any = 1.0) -> Floats:
    """The weights, summed into a matrix."""
    cells = rows * shape[1] + columns
    summed = np.bincount(cells, np.broadcast_to(weights, cells.shape), shape[0] * shape[1])
    return summed.reshape(shape).astype(np.float64)
