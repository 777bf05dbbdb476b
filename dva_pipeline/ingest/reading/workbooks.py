"""Excel and OpenDocument workbooks."""

from dataclasses import replace

import fastexcel
import polars as pl

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.ingest.headers.layout import FileSource
from dva_pipeline.ingest.reading.table import (
    HEADER_SEARCH_ROWS,
    Opener,
    Table,
    chunk_of,
    find_header,
    header_score,
)

_MIDNIGHT = " 00:00:00"


def read_workbook(opener: Opener, source: FileSource) -> list[Table]:
    """The sheets that have known headers, or else the first: the others are notes and charts."""
    with opener() as stream:
        workbook = fastexcel.read_excel(stream.read())
    found = {}
    for name in workbook.sheet_names:
        sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if sheet.height and sheet.visible == "visible":
            found[name] = _table(sheet.to_polars(), source)
    if not found:
        raise DvaError(f"{source.file} is empty. Export it again, or remove it.")
    names = [name for name, table in found.items() if header_score(table.header, source) >= 3]
    names = names or list(found)[:1]
    others = [name for name in workbook.sheet_names if name not in names]
    notes = (f"sheets not used: {', '.join(others)}",) if others else ()
    if len(names) == 1:
        return [replace(found[names[0]], notes=notes)]
    return [
        replace(found[name], source=replace(source, file=f"{source.file}/{name}"), notes=notes)
        for name in names
    ]


def _table(cells: pl.DataFrame, source: FileSource) -> Table:
    index = find_header(cells.head(HEADER_SEARCH_ROWS).rows(), source)
    header = [(name or "").strip() for name in cells.row(index)]
    rows = pl.DataFrame(_plain_dates(column) for column in cells[index + 1 :])
    return Table(source, header, lambda: iter([chunk_of(rows, index + 2)]))


def _plain_dates(cells: pl.Series) -> pl.Series:
    """A sheet gives every date a time. A column of nothing but midnights holds dates."""
    timed = cells.filter(cells.str.contains(":", literal=True))
    return cells.str.strip_suffix(_MIDNIGHT) if timed.str.ends_with(_MIDNIGHT).all() else cells
