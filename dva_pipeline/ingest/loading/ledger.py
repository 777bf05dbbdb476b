"""The account of each file: whether it is new or read again, and whether it may stay."""

from dataclasses import asdict, dataclass
from datetime import datetime

import polars as pl

from dva_pipeline.domain.progress import Progress
from dva_pipeline.domain.settings import Settings
from dva_pipeline.ingest.cells.dialect import Habits
from dva_pipeline.ingest.checks.whole_file import (
    file_notes,
    refuse_if_mostly_bad,
    refuse_if_over_limits,
)
from dva_pipeline.ingest.headers.kinds import KINDS
from dva_pipeline.ingest.headers.layout import FileSource, Layout
from dva_pipeline.ingest.loading.loader import TableLoader
from dva_pipeline.ingest.loading.regions import apply_supplied
from dva_pipeline.ingest.reading.formats import reading
from dva_pipeline.ingest.reading.table import Table
from dva_pipeline.ingest.summary import FileSummary
from dva_pipeline.storage.warehouse import Warehouse

_STATED_HABITS = {"day_first", "decimal_comma", "west_positive"}
_LOOKUP_KINDS = ("regions", "places")


@dataclass(frozen=True)
class Ledger:
    warehouse: Warehouse
    settings: Settings
    now: datetime
    progress: Progress

    def ingest(self, table: Table, layout: Layout, fingerprint: str) -> FileSummary:
        """Load a table, inside the caller's transaction. One seen before changes nothing."""
        source, kind = table.source, layout.kind.name
        seen = self.warehouse.frame("FROM stored.files WHERE fingerprint = ?", fingerprint)
        if seen.is_empty():
            file_id = self.warehouse.value("SELECT coalesce(max(file_id), 0) + 1 FROM stored.files")
            return self._read(table, layout, fingerprint, file_id, "")
        entry = seen.row(0, named=True)
        file_id, read, rejects = entry["file_id"], entry["rows_read"], entry["rejects"]
        same_settings = entry["settings_hash"] == self.settings_hash(source, kind)
        if same_settings or entry["file"] != source.file:
            if rejects:  # another file may since have given their places' coordinates
                self.set_retry_hash(file_id, "")
            return FileSummary(
                source.file, kind, "already ingested", read, 0, read - rejects, rejects
            )
        for name in (KINDS[entry["kind"]].table, "reject_records", "check_records"):
            self.warehouse.withdraw(name, "file_id = ?", file_id)
        self.warehouse.execute("DELETE FROM stored.files WHERE file_id = ?", file_id)
        return self._read(table, layout, fingerprint, file_id, "read with new settings")

    def loader(self, table: Table, layout: Layout, file_id: int, habits: Habits) -> TableLoader:
        stated = table.source.options.model_dump(include=_STATED_HABITS, exclude_none=True)
        habits = habits.model_copy(update=stated)
        return TableLoader(self.warehouse, self.settings, table, layout, habits, file_id, self.now)

    def note_change(self, summary: FileSummary, change: str) -> None:
        if summary.kind in _LOOKUP_KINDS and summary.rows_loaded:
            apply_supplied(self.warehouse)
        self.warehouse.advance_version(change)

    def settings_hash(self, source: FileSource, kind: str) -> str:
        return source.options.reading_hash(kind, self.settings.timezone)

    def places_mark(self) -> str:
        """Changes whenever the user supplies places."""
        supplied = "FROM stored.region_records UNION ALL BY NAME FROM stored.place_records"
        return f"-{self.warehouse.value(f'SELECT count(*) FROM ({supplied})')}"

    def set_retry_hash(self, file_id: int, retry_hash: str) -> None:
        update = "UPDATE stored.files SET retry_hash = ? WHERE file_id = ?"
        self.warehouse.execute(update, retry_hash, file_id)

    def _read(
        self, table: Table, layout: Layout, fingerprint: str, file_id: int, action: str
    ) -> FileSummary:
        loader = self.loader(table, layout, file_id, Habits())
        summary, habits = loader.summary, loader.habits
        with reading(summary.file):
            loader.load(self.progress)
        summary.action = action
        refuse_if_mostly_bad(summary, table.source)
        refuse_if_over_limits(self.warehouse, summary, file_id)
        summary.notes += file_notes(loader)
        if len(loader.snapshots) == 1:
            (habits.snapshot_at,) = loader.snapshots
        self._record(summary, file_id, fingerprint, table, habits)
        return summary

    def _record(
        self, summary: FileSummary, file_id: int, fingerprint: str, table: Table, habits: Habits
    ) -> None:
        self._close_rejects_of_earlier_draft(summary, file_id)
        settings_hash = self.settings_hash(table.source, summary.kind)
        counts = ("rows_read", "rows_loaded", "duplicates", "rejects")
        told = ("file", "kind", *counts, "first_known_at", "last_known_at")
        entry = {name: getattr(summary, name) for name in told} | {
            "file_id": file_id,
            "ingested_at": self.now,
            "fingerprint": fingerprint,
            "settings_hash": settings_hash,
            "retry_hash": settings_hash + self.places_mark(),
            "header": list(table.header),
            "habits": habits.model_dump_json(),
        }
        self.warehouse.insert("files", pl.DataFrame([entry]))
        checks = pl.DataFrame([asdict(check) for check in summary.checks.values()])
        if checks.height:
            stamped = checks.with_columns(file_id=file_id, recorded_at=self.now)
            self.warehouse.append("check_records", stamped)
        self.note_change(summary, f"{fingerprint} {settings_hash}")

    def _close_rejects_of_earlier_draft(self, summary: FileSummary, file_id: int) -> None:
        """A file of the same name and length that mostly repeats another is that one, mended."""
        if summary.duplicates >= summary.rows_read / 2:
            self.warehouse.withdraw(
                "reject_records",
                "file_id IN (SELECT file_id FROM stored.files "
                "WHERE file = ? AND rows_read = ? AND file_id < ?)",
                summary.file,
                summary.rows_read,
                file_id,
            )
