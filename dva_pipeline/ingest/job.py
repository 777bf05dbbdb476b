"""An ingest from start to end: find the files, load each, give regions, check, publish."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from dva_pipeline.domain.errors import DvaError, suggestion
from dva_pipeline.domain.progress import Progress, silent
from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.settings.sources import KIND_NAMES, Kind
from dva_pipeline.ingest.headers.layout import Layout, find_layout
from dva_pipeline.ingest.loading.ledger import Ledger, file_digest
from dva_pipeline.ingest.reading import inbox
from dva_pipeline.ingest.reading.formats import open_tables, reading
from dva_pipeline.ingest.reading.table import Table
from dva_pipeline.ingest.session import ingest_lock, open_ledger
from dva_pipeline.ingest.summary import FileSummary, IngestSummary, RefusedFiles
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
    again: bool = False,
) -> IngestSummary:
    """Load files or folders, or else the inbox, and publish the history.

    Each file loads whole or not at all. If any is refused, the others still load, and
    `RefusedFiles` is raised at the end.
    """
    if kind is not None and kind not in KIND_NAMES:
        raise DvaError(f'There is no kind "{kind}". {suggestion(kind, KIND_NAMES)}')
    summary = IngestSummary()
    with ingest_lock(workspace, progress):
        named = [Path(path).expanduser() for path in paths]
        found = _find_files(workspace, named, summary, progress)
        files = _open_files(found, workspace.settings, kind, summary)
        if files or workspace.warehouse.exists():
            with open_ledger(workspace, summary, progress) as ledger:
                loaded = _load_all(ledger, files, again, summary)
            today = datetime.now(workspace.settings.zone).date()
            for file in [] if paths else loaded:
                if inbox.stamp(file.path) == file.stamp:
                    inbox.archive(file.path, workspace.inbox, today)
    if summary.refused:
        raise RefusedFiles(summary)
    return summary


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


def _load_all(
    ledger: Ledger, files: list[_InputFile], again: bool, summary: IngestSummary
) -> list[_InputFile]:
    """Returns the files that are now in the warehouse."""
    loaded = []
    for file in files:
        try:
            summary.files += _load(ledger, file, again)
            loaded.append(file)
        except _StillWrittenError:
            summary.left.append(_still_written(file.path))
        except DvaError as error:
            summary.refused.append(str(error))
    return loaded


def _load(ledger: Ledger, file: _InputFile, again: bool) -> list[FileSummary]:
    digest = file_digest(file.path)
    with ledger.warehouse.transaction():
        summaries = [
            ledger.ingest(table, layout, digest + table.source.file.partition("/")[2], again)
            for table, layout in file.tables
        ]
        if inbox.stamp(file.path) != file.stamp:
            raise _StillWrittenError
    return summaries


def _still_written(path: Path) -> str:
    return f"{path.name} is still being written, and is left for next time."
