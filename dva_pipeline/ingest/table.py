"""A file's rows, whatever its format: a header, then chunks of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from dva_pipeline.ingest.headers import header_key, known_headers
from dva_pipeline.ingest.layout import FileSource, mapped_headers

HEADER_SEARCH_ROWS = 100
CHUNK_ROWS = 500_000


@dataclass(frozen=True)
class Chunk:
    """Cells are text, or typed where the format has types. Columns go by position."""

    cells: pl.DataFrame
    lines: pl.Series  # where each row starts in the file, counting from 1
    faults: pl.Series | None = None  # why a row could not be split into cells
    texts: Callable[[], pl.Series] | None = None  # each row as it was written


@dataclass(frozen=True)
class Table:
    source: FileSource
    header: Sequence[str]
    chunks: Callable[[], Iterator[Chunk]]  # each call reads from the top
    separator: str | None = None


def header_score(row: Sequence[str | None], source: FileSource) -> int:
    """How many different cells of a row are headers that we know."""
    mapped = {header_key(name) for name in mapped_headers(source.options)}
    keys = {header_key(cell) for cell in row if cell and len(cell) < 200}
    return len(keys & known_headers() | keys & mapped)


def find_header(rows: Sequence[Sequence[str | None]], source: FileSource) -> int:
    """The index of the header among a file's first rows, which may begin with titles."""
    scores = [header_score(row, source) for row in rows]
    if max(scores) >= 2:
        return scores.index(max(scores))
    widths = [sum(bool(cell and cell.strip()) for cell in row) for row in rows]
    return widths.index(max(widths))


def chunk_of(cells: pl.DataFrame, first_line: int) -> Chunk:
    return Chunk(cells, pl.int_range(first_line, first_line + cells.height, eager=True))
