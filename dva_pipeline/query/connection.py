"""An in-memory DuckDB with a workspace's views."""

import os
import re
from collections.abc import Iterable
from tempfile import gettempdir
from uuid import uuid4

import duckdb

from dva_pipeline.query.catalog import analyst_views, sources
from dva_pipeline.storage.workspace import Workspace


def connect(workspace_folder: str | os.PathLike[str] | None = None) -> duckdb.DuckDBPyConnection:
    """A DuckDB connection with every view of a workspace, and times in its zone.

    The folder defaults to $DVA_WORKSPACE, then the current one. The connection reads Parquet
    files and takes no lock, so it can stay open while the nightly job runs.
    """
    return open_views(Workspace.open(workspace_folder))


def open_views(
    workspace: Workspace, names: Iterable[str] | None = None
) -> duckdb.DuckDBPyConnection:
    """A connection with the named views and those that they read, or else with all of them."""
    connection = workspace.store.connect()
    connection.execute("SET GLOBAL TimeZone = ?", [workspace.settings.timezone])
    # By default a large sort spills into the current folder, which may be history/ or plans/.
    connection.execute("SET temp_directory = ?", [f"{gettempdir()}/dva-{uuid4().hex}"])
    wanted = None if names is None else _with_dependencies(names)
    for source in sources():
        if wanted is None or wanted.intersection(source.names):
            source.attach(connection, workspace.store)
    for name, sql in analyst_views().items():
        if wanted is None or name in wanted:
            connection.execute(sql)
    return connection


def names_in(sql: str) -> set[str]:
    """Every word outside comments. That is more than the views it reads, which does no harm."""
    return set(re.findall(r"\w+", re.sub(r"(?m)^\s*--.*", "", sql).lower()))


def _with_dependencies(names: Iterable[str]) -> set[str]:
    wanted = set(names)
    for name, sql in reversed(analyst_views().items()):
        if name in wanted:
            wanted |= names_in(sql)
    return wanted
