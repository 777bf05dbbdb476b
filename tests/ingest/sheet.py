"""Reading a table's cells with no warehouse, which is quick enough to try many faces."""

import csv
import io
import tomllib
from contextlib import nullcontext

from dva_pipeline.domain.settings import Settings
from dva_pipeline.ingest.cells.dialect import Dialect, settle_dialect
from dva_pipeline.ingest.cells.fields import FieldReader
from dva_pipeline.ingest.checks.doubts import Reading, doubtful_columns
from dva_pipeline.ingest.checks.leftovers import unused_columns
from dva_pipeline.ingest.headers.file_source import find_source
from dva_pipeline.ingest.headers.layout import find_layout
from dva_pipeline.ingest.reading.delimited import read_delimited

LOAD = {"load_id": "A", "origin": "Dallas, TX", "destination": "Tulsa, OK"}
PICKUP = {"pickup_at": "2026-03-16 09:00"}
MOVE = {"truck_id": "T", "origin": "Dallas, TX", "destination": "Tulsa, OK"}
MOVE |= {"depart_at": "2026-03-16 09:00"}
TRUCK = {"truck_id": "T", "location": "Dallas, TX", "available_at": "2026-03-16 09:00"}


def as_csv(columns):
    """A list is a column's cells. Anything else is on every row."""
    height = max([len(cells) for cells in columns.values() if isinstance(cells, list)], default=1)
    filled = [cells if isinstance(cells, list) else [cells] * height for cells in columns.values()]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*filled, strict=True)])
    return text.getvalue()


class Sheet:
    def __init__(self, columns, source="", name="export.csv"):
        text = f'[sources.a]\nfiles = "*"\n{source}' if source else ""
        origin = find_source(name, Settings.model_validate(tomllib.loads(text)))
        table = read_delimited(lambda: nullcontext(io.BytesIO(as_csv(columns).encode())), origin)
        self.layout = find_layout(table.header, origin, None, table.has_dates)
        chunk, dialect = next(table.chunks()), Dialect(day_first=origin.options.day_first)
        settle_dialect(dialect, table, self.layout, chunk)
        self.fields = FieldReader(self.layout, origin, dialect, "UTC").read(chunk.cells)
        written, typed = self.fields.written, self.fields.typed
        self.reading = Reading(self.layout, origin, chunk.cells, written, typed, False)

    def __getitem__(self, field):
        return self.fields.typed[field].to_list()

    def warnings(self):
        doubts = [*unused_columns(self.reading), *doubtful_columns(self.reading)]
        return " ".join(message for *_, message in doubts)
