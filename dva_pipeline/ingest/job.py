"""An ingest from start to end: find the files, load each, give regions, check, publish."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from dva_pipeline.domain.errors import DvaError, suggestion
from dva_pipeline.domain.progress import Progress, silent
from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.settings.sources import KIND_NAMES, Kind
from dva_pipeline.ingest.checks.history import check_history
from dva_pipeline.ingest.headers.layout import Layout, find_layout
from dva_pipeline.ingest.loading.ledger import Ledger
from dva_pipeline.ingest.loading.regions import assign_regions
from dva_pipeline.ingest.loading.retry import retry_rejects
from dva_pipeline.ingest.reading import inbox
from dva_pipeline.ingest.reading.formats import open_tables, reading
from dva_pipeline.ingest.reading.table import Table
from dva_pipeline.ingest.summary import FileSummary, IngestSummary, RefusedFiles
from dva_pipeline.storage.history_publishing import check_ownership, is_published, publish_history
from dva_pipeline.storage.warehouse import open_warehouse
from dva_pipeline.storage.workspace import Workspace


@dataclass(frozen=True)
class _InputFile:
    path: Path
    stamp: tuple[int, int] | None
    tables: list[tuple[Table, Layout]]  # in the order of their kinds


class _StillWrittenError(Exception):
    """The file changed while it was read."""


def ingest_files(
    workspace: Workspace,
    paths: Sequence[str | os.PathLike[str]] = (),
    kind: Kind | None = None,
    progress: Progress = silent,
) -> IngestSummary:
    """Load files or folders, or else the inbox, and publish the history.

    Each file loads whole or not at all. If any is refused, the others still load, and
    `RefusedFiles` is raised at the end.
    """
    if kind is not None and kind not in KIND_NAMES:
        raise DvaError(f'There is no kind "{kind}". {suggestion(kind, KIND_NAMES)}')
    summary = IngestSummary()
    with _turn(workspace, progress):
        found = _find_files(
            workspace, [Path(path).expanduser() for path in paths], summary, progress
        )
        files = _open_files(found, workspace.settings, kind, summary)
        if files or workspace.warehouse.exists():
            loaded = _load_and_publish(workspace, files, summary, progress)
            today = datetime.now(workspace.settings.zone).date()
            for file in [] if paths else loaded:
                if inbox.stamp(file.path) == file.stamp:
                    inbox.archive(file.path, workspace.inbox, today)
    if summary.refused:
        raise RefusedFiles(summary)
    return summary


@contextmanager
def _turn(workspace: Workspace, progress: Progress) -> Iterator[None]:
    lock = FileLock(workspace.root / ".ingest.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        progress("Waiting for another ingest to finish")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _find_files(
    workspace: Workspace, paths: list[Path], summary: IngestSummary, progress: Progress
) -> list[Path]:
    if paths:
        files, others = inbox.named_files(paths, workspace.settings)
    else:
        waiting, others = inbox.files_in(workspace.inbox, workspace.settings)
        files = inbox.finished(waiting, progress)
        unfinished = [path for path in waiting if path not in files]
        summary.left += map(_still_written, unfinished)
        summary.refused += inbox.overdue(workspace.inbox, unfinished)
    summary.left += [
        f"{path.name} was passed over, as it is not named like data. To load it, give its path."
        for path in others
        if path.suffix.lower() not in (".toml", ".md")
    ]
    return files


def _open_files(
    paths: list[Path], settings: Settings, kind: Kind | None, summary: IngestSummary
) -> list[_InputFile]:
    def rank(table: tuple[Table, Layout]) -> int:
        return KIND_NAMES.index(table[1].kind.name)

    files = []
    for path in paths:
        stamp = inbox.stamp(path)
        try:
            with reading(path.name):
                tables = open_tables(path, settings)
                laid_out = [
                    (table, find_layout(table.header, table.source, kind, table.has_dates))
                    for table in tables
                ]
            files.append(_InputFile(path, stamp, sorted(laid_out, key=rank)))
        except DvaError as error:
            summary.refused.append(str(error))
    return sorted(files, key=lambda file: rank(file.tables[0]))


def _load_and_publish(
    workspace: Workspace, files: list[_InputFile], summary: IngestSummary, progress: Progress
) -> list[_InputFile]:
    """Returns the files that are now in the published history."""
    store, now, loaded = workspace.store, datetime.now(UTC), []
    if not workspace.warehouse.exists():
        check_ownership(None, store)
    with open_warehouse(workspace.warehouse) as warehouse:
        check_ownership(warehouse.value("SELECT warehouse_id FROM stored.state"), store)
        ledger = Ledger(warehouse, workspace.settings, now, progress)
        for file in files:
            try:
                summary.files += _load(ledger, file)
                loaded.append(file)
            except _StillWrittenError:
                summary.left.append(_still_written(file.path))
            except DvaError as error:
                summary.refused.append(str(error))
        summary.files += retry_rejects(ledger)
        # This also finishes the work of an ingest that was killed after its commit.
        if not is_published(warehouse, store):
            progress("Checking and publishing the history")
            with warehouse.transaction():
                assign_regions(warehouse)
                summary.warnings += check_history(warehouse, workspace.settings.zone, now)
            publish_history(warehouse, store, workspace.root)
            summary.changed = True
    return loaded


def _load(ledger: Ledger, file: _InputFile) -> list[FileSummary]:
    with reading(file.path.name), file.path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    with ledger.warehouse.transaction():
        summaries = [
            ledger.ingest(table, layout, digest + table.source.file.partition("/")[2])
            for table, layout in file.tables
        ]
        if inbox.stamp(file.path) != file.stamp:
            raise _StillWrittenError
    return summaries


def _still_written(path: Path) -> str:
    return f"{path.name} is still being written, and is left for next time."
