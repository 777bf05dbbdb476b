"""Publishing a night's tables all at once, and reading them back."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING

import polars as pl

from dva_pipeline.errors import DvaError
from dva_pipeline.history import INSTANT, conform
from dva_pipeline.storage.plans_folder import FolderLayout
from dva_pipeline.storage.plans_layout import Layout, PointerLayout
from dva_pipeline.storage.store import Store
from dva_pipeline.storage.store_folder import FolderStore
from dva_pipeline.tables import PLAN_TABLES, Tables

if TYPE_CHECKING:
    import duckdb

_SQL_TYPES = {
    pl.String(): "VARCHAR",
    pl.Int64(): "BIGINT",
    pl.Float64(): "DOUBLE",
    pl.Boolean(): "BOOLEAN",
    pl.List(pl.String): "VARCHAR[]",
    INSTANT: "TIMESTAMPTZ",
}


def publish_plan(store: Store, plan_date: date, tables: Tables) -> str:
    """Make these tables the date's plan, and say where they are. An earlier plan stays in runs/."""
    files = {f"{name}.parquet": _parquet(frame) for name, frame in complete(tables).items()}
    return store.location(_layout(store).publish(plan_date, files))


def complete(tables: Tables) -> Tables:
    """Every plan table, with exactly its schema. One that is not given is empty.

    Other frames, such as the state that quotes and redispatch start from, pass through.
    """
    return tables | {
        name: conform(tables.get(name, pl.DataFrame()), table.schema)
        for name, table in PLAN_TABLES.items()
    }


def plan_dates(store: Store) -> list[date]:
    """The dates that have a plan, oldest first."""
    return _layout(store).dates()


def read_plan(store: Store, plan_date: date, names: Iterable[str] = PLAN_TABLES) -> Tables:
    """Some of a date's tables, all from one run."""
    folder = _layout(store).current(plan_date)
    if folder is None:
        dates = plan_dates(store)
        newest = f" The newest is for {dates[-1]}." if dates else ""
        raise DvaError(
            f"There is no plan for {plan_date} in {store.location('plans')}.{newest}\n"
            f"Make one with `dva run --date {plan_date}`."
        )
    return {name: _read_table(store, f"{folder}/{name}.parquet", plan_date) for name in names}


def attach_plans(
    connection: "duckdb.DuckDBPyConnection",
    store: Store,
    names: Iterable[str] = PLAN_TABLES,
    *,
    follow: bool = False,
) -> None:
    """Make a view of each named plan table, over the plans that are current at this moment.

    With `follow`, views over a folder are globs that also show later nights. They suit SQL that is
    saved, at the price that a query may span the replacing of a night.
    """
    wanted = list(names)
    folders = _layout(store).all_current() if wanted else []
    for name in wanted:
        files = store.sql_list(f"{folder}/{name}.parquet" for folder in folders)
        if follow and folders and isinstance(store, FolderStore):
            files = store.sql_list([f"plans/plan_date=*/{name}.parquet"], wildcards=True)
        connection.execute(f"CREATE OR REPLACE VIEW {name} AS {_select(name, files)}")


def _select(name: str, files: str) -> str:
    schema = PLAN_TABLES[name].schema
    if files == "[]":
        nulls = (f'NULL::{_SQL_TYPES[dtype]} AS "{column}"' for column, dtype in schema.items())
        return f"SELECT NULL::DATE AS plan_date, {', '.join(nulls)} WHERE false"
    columns = ", ".join(f'"{column}"' for column in schema)
    return (
        f"SELECT plan_date, {columns} FROM "
        f"read_parquet({files}, hive_partitioning = true, hive_types = {{'plan_date': DATE}})"
    )


def _layout(store: Store) -> Layout:
    return FolderLayout(store) if isinstance(store, FolderStore) else PointerLayout(store)


def _read_table(store: Store, name: str, plan_date: date) -> pl.DataFrame:
    try:
        return store.read_parquet(name)
    except pl.exceptions.PolarsError:
        raise DvaError(
            f"{store.location(name)} is damaged.\n"
            f"Plan the night again with `dva run --date {plan_date}`, or restore it."
        ) from None


def _parquet(frame: pl.DataFrame) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    sink = pa.BufferOutputStream()
    pq.write_table(frame.to_arrow(compat_level=pl.CompatLevel.oldest()), sink, compression="zstd")
    return sink.getvalue().to_pybytes()
