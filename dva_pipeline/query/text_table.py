"""A query's result as a table for people to read."""

import math
from datetime import datetime
from decimal import Decimal
from typing import BinaryIO

import duckdb
import polars as pl
from rich.cells import cell_len

from dva_pipeline.query.values import first_rows

_MOST_ROWS = 5_000


def write_table(result: duckdb.DuckDBPyRelation, sink: BinaryIO) -> None:
    frame = first_rows(result, _MOST_ROWS + 1)
    columns = [_aligned(column) for column in frame.head(_MOST_ROWS)]
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    if frame.height > _MOST_ROWS:
        lines.append(f"(the first {_MOST_ROWS:,} rows; --format csv gives them all)")
    else:
        lines.append(f"({frame.height:,} row{'' if frame.height == 1 else 's'})")
    sink.write("\n".join([*lines, ""]).encode())


def _aligned(column: pl.Series) -> list[str]:
    """The heading, a rule and the cells, all of one width, with numbers to the right."""
    decimals = _decimals(column)
    cells = [_printable(column.name), *(_cell(value, decimals) for value in column)]
    width = max(map(cell_len, cells))
    cells.insert(1, "-" * width)
    gaps = (" " * (width - cell_len(cell)) for cell in cells)
    pairs = zip(cells, gaps, strict=True)
    return [gap + cell if column.dtype.is_numeric() else cell + gap for cell, gap in pairs]


def _decimals(column: pl.Series) -> int:
    """Enough places for money and coordinates, and for three digits of a small number."""
    if not column.dtype.is_float():
        return 0
    if column.name.endswith(("lat", "lon")):
        return 4
    largest = max((abs(value) for value in column.drop_nulls() if math.isfinite(value)), default=0)
    return 2 - math.floor(math.log10(largest)) if 1e-9 < largest < 1 else 2


def _cell(value: object, decimals: int) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return f"{value:z.{decimals}f}"
        case Decimal():
            return f"{value:f}"
        case datetime():
            return value.isoformat(" ", "seconds" if value.second else "minutes")
    return _printable(str(value))


def _printable(text: str) -> str:
    """Line breaks and terminal codes in users' text are shown, not obeyed."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
