"""Which views there are, and who makes each."""

from collections.abc import Callable, Collection
from functools import cache
from typing import NamedTuple

import duckdb

from dva_pipeline.resources import SQL_FOLDER
from dva_pipeline.storage.store import Store
from dva_pipeline.tables import PLAN_TABLES

HISTORY_VIEWS = ("moves", "loads", "trucks", "regions", "distances", "rejects", "checks", "files")


class Source(NamedTuple):
    """Stored tables that one call turns into views."""

    names: Collection[str]
    attach: Callable[[duckdb.DuckDBPyConnection, Store], None]


def sources() -> list[Source]:
    return [Source(HISTORY_VIEWS, _attach_history), Source(PLAN_TABLES, _attach_plans)]


def _attach_history(connection: duckdb.DuckDBPyConnection, store: Store) -> None:
    from dva_pipeline.storage.history import attach_history

    attach_history(connection, store)


def _attach_plans(connection: duckdb.DuckDBPyConnection, store: Store) -> None:
    from dva_pipeline.storage.plans import attach_plans

    attach_plans(connection, store)


@cache
def analyst_views() -> dict[str, str]:
    """The SQL of each view under sql/views/. None reads a view that sorts after it."""
    files = sorted((SQL_FOLDER / "views").glob("*.sql"))
    return {file.stem: file.read_text(encoding="utf-8") for file in files}


def view_names() -> list[str]:
    return [name for source in sources() for name in source.names] + list(analyst_views())
