"""A query's result as Polars frames whose types every output format can hold."""

from collections.abc import Iterator

import duckdb
import polars as pl
import polars.selectors as cs

_BATCH_ROWS = 100_000
_KEPT_TYPES = {
    *("varchar", "boolean", "float", "double", "date", "timestamp", "timestamp with time zone"),
    *("tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger", "ubigint"),
    *("decimal", "hugeint"),
}
_NESTED_TYPES = {"list", "array", "struct", "map"}


def batches(result: duckdb.DuckDBPyRelation) -> Iterator[pl.DataFrame]:
    """At least one frame. Nested values become JSON, and rare types such as intervals text."""
    columns = map(_plain_column, result.columns, (dtype.id for dtype in result.types))
    reader = result.select(", ".join(columns)).to_arrow_reader(_BATCH_ROWS)
    empty = True
    for batch in reader:
        empty = False
        yield pl.DataFrame(batch)
    if empty:
        yield pl.DataFrame(reader.schema.empty_table())


def first_rows(result: duckdb.DuckDBPyRelation, rows: int) -> pl.DataFrame:
    return pl.concat(batches(result.limit(rows)))


def nested_columns(result: duckdb.DuckDBPyRelation) -> list[str]:
    pairs = zip(result.columns, result.types, strict=True)
    return [name for name, dtype in pairs if dtype.id in _NESTED_TYPES]


def with_iso_times(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        cs.datetime(time_zone="*").dt.to_string("%Y-%m-%dT%H:%M:%S%.f%:z"),
        cs.datetime(time_zone=None).dt.to_string("%Y-%m-%dT%H:%M:%S%.f"),
        cs.date().dt.to_string(),
    )


def _plain_column(name: str, type_id: str) -> str:
    quoted = '"' + name.replace('"', '""') + '"'
    if type_id in _KEPT_TYPES:
        return quoted
    source = f"to_json({quoted})" if type_id in _NESTED_TYPES else quoted
    return f"{source}::VARCHAR AS {quoted}"
