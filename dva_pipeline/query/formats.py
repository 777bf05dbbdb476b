"""Writing a query's result as CSV, JSON, Parquet or a spreadsheet."""

import json
import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import BinaryIO

import duckdb
import polars as pl
import polars.selectors as cs

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.query.values import batches, first_rows, nested_columns, with_iso_times

Writer = Callable[[duckdb.DuckDBPyRelation, BinaryIO], None]

_SHEET_ROWS = 1_048_575
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_SIGNED_NUMBER = r"^-\d+(\.\d+)?$"


def write_csv(result: duckdb.DuckDBPyRelation, sink: BinaryIO) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text = cs.string()
    is_formula = text.str.contains(_FORMULA) & ~text.str.contains(_SIGNED_NUMBER)
    defused = pl.when(is_formula).then(text.str.replace("^", "'")).otherwise(text)
    headers = {name: f"'{name}" for name in result.columns if re.match(_FORMULA, name)}
    for number, frame in enumerate(batches(result)):
        safe = with_iso_times(frame.with_columns(defused)).rename(headers)
        sink.write(safe.write_csv(include_header=number == 0).encode())


def write_json(result: duckdb.DuckDBPyRelation, sink: BinaryIO) -> None:
    """An array with one object for each row, each on its own line."""
    nested = nested_columns(result)
    separator = "\n"
    sink.write(b"[")
    for frame in batches(result):
        for row in with_iso_times(frame).iter_rows(named=True):
            values = {name: _json_value(value, name in nested) for name, value in row.items()}
            sink.write((separator + json.dumps(values, ensure_ascii=False)).encode())
            separator = ",\n"
    sink.write(b"\n]\n")


def _json_value(value: object, nested: bool) -> object:
    if nested and isinstance(value, str):
        return json.loads(value, parse_constant=lambda _: None)
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_parquet(result: duckdb.DuckDBPyRelation, sink: BinaryIO) -> None:
    import pyarrow.parquet as pq

    pairs = zip(result.columns, result.types, strict=True)
    # Parquet has no type for DuckDB's intervals.
    intervals = [name.replace('"', '""') for name, dtype in pairs if dtype.id == "interval"]
    for name in intervals:
        result = result.select(f'* REPLACE ("{name}"::VARCHAR AS "{name}")')
    reader = result.to_arrow_reader()
    with pq.ParquetWriter(sink, reader.schema, compression="zstd") as writer:
        for batch in reader:
            writer.write_batch(batch)


def write_xlsx(result: duckdb.DuckDBPyRelation, sink: BinaryIO) -> None:
    """One sheet. Text is never read as a formula or a link, and times are on the local clock."""
    from xlsxwriter import Workbook

    frame = first_rows(result, _SHEET_ROWS + 1)
    if frame.height > _SHEET_ROWS:
        raise DvaError(
            f"A sheet holds {_SHEET_ROWS:,} rows, and the result has more. "
            "Narrow the query, or write .csv or .parquet."
        )
    frame = frame.with_columns(cs.datetime().dt.replace_time_zone(None), cs.float().fill_nan(None))
    formats = {pl.Datetime: "yyyy-mm-dd hh:mm", pl.Date: "yyyy-mm-dd"}
    with Workbook(sink, {"constant_memory": True, "nan_inf_to_errors": True}) as workbook:
        sheet = workbook.add_worksheet("dva")
        # `write` would take "{=...}" for an array formula, whatever the workbook's options say.
        sheet.add_write_handler(str, lambda page, *cell: page.write_string(*cell))
        for position, (name, dtype) in enumerate(frame.schema.items()):
            style = workbook.add_format({"num_format": formats.get(dtype.base_type(), "General")})
            sheet.set_column(position, position, max(18, min(len(name) + 4, 40)), style)
        sheet.write_row(0, 0, frame.columns, workbook.add_format({"bold": True}))
        for number, row in enumerate(frame.iter_rows(), start=1):
            sheet.write_row(number, 0, row)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, frame.height, frame.width - 1)
