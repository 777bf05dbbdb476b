"""The account of each file: whether it is new, read again or retried, and whether it may stay."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

import polars as pl

from dva_pipeline.errors import DvaError
from dva_pipeline.ingest.formats import reading
from dva_pipeline.ingest.habits import Habits
from dva_pipeline.ingest.kinds import KINDS
from dva_pipeline.ingest.layout import FileSource, Layout, find_layout, find_source
from dva_pipeline.ingest.loader import TableLoader
from dva_pipeline.ingest.regions import apply_supplied
from dva_pipeline.ingest.summary import FileSummary
from dva_pipeline.ingest.table import Chunk, Table
from dva_pipeline.ingest.verdict import file_notes, refuse_if_mostly_bad, refuse_if_over_limits
from dva_pipeline.progress import Progress
from dva_pipeline.settings import Settings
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
        if entry["file"] != source.file or entry["settings_hash"] == self._settings_hash(
            source, kind
        ):
            rejects = entry["rejects"]
            duplicates = entry["rows_read"] - rejects
            return FileSummary(
                source.file, kind, "already ingested", entry["rows_read"], 0, duplicates, rejects
            )
        for name in (KINDS[entry["kind"]].table, "reject_records", "check_records"):
            self.warehouse.withdraw(name, "file_id = ?", entry["file_id"])
        self.warehouse.execute("DELETE FROM stored.files WHERE file_id = ?", entry["file_id"])
        return self._read(table, layout, fingerprint, entry["file_id"], "read with new settings")

    def retry_rejects(self) -> Iterator[FileSummary]:
        """Try rejected rows again, where their settings or the supplied places have changed."""
        entries = self.warehouse.frame("FROM stored.files WHERE rejects > 0 ORDER BY file_id")
        lookups = self._lookups() if entries.height else ""
        for entry in entries.iter_rows(named=True):
            source = find_source(entry["file"], self.settings)
            retry_hash = self._settings_hash(source, entry["kind"]) + lookups
            if retry_hash == entry["retry_hash"]:
                continue
            try:
                with self.warehouse.transaction():
                    summary = self._retry(entry, source)
            except DvaError:
                summary = None  # the new settings do not fit this file, so its rejects stand
            update = "UPDATE stored.files SET retry_hash = ? WHERE file_id = ?"
            self.warehouse.execute(update, retry_hash, entry["file_id"])
            if summary and summary.rejects < summary.rows_read:
                yield summary

    def _read(
        self, table: Table, layout: Layout, fingerprint: str, file_id: int, action: str
    ) -> FileSummary:
        habits = _with_stated(Habits(), table.source)
        loader = TableLoader(
            self.warehouse, self.settings, table, layout, habits, file_id, self.now
        )
        summary = loader.summary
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
        settings_hash = self._settings_hash(table.source, summary.kind)
        counts = ("rows_read", "rows_loaded", "duplicates", "rejects")
        told = ("file", "kind", *counts, "first_known_at", "last_known_at")
        entry = {name: getattr(summary, name) for name in told} | {
            "file_id": file_id,
            "ingested_at": self.now,
            "fingerprint": fingerprint,
            "settings_hash": settings_hash,
            "retry_hash": settings_hash + self._lookups(),
            "header": list(table.header),
            "habits": habits.model_dump_json(),
        }
        self.warehouse.insert("files", pl.DataFrame([entry]))
        checks = pl.DataFrame([asdict(check) for check in summary.checks.values()])
        if checks.height:
            stamped = checks.with_columns(file_id=file_id, recorded_at=self.now)
            self.warehouse.append("check_records", stamped)
        self._changed(summary, f"{fingerprint} {settings_hash}")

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

    def _retry(self, entry: dict[str, Any], source: FileSource) -> FileSummary | None:
        file_id, header = entry["file_id"], entry["header"]
        query = "FROM newest('stored.reject_records') WHERE file_id = ? AND cells IS NOT NULL"
        rejects = self.warehouse.frame(f"{query} ORDER BY line", file_id)
        if rejects.is_empty():
            return None
        cells = rejects.select(
            pl.col("cells").list.get(i).alias(str(i)) for i in range(len(header))
        )
        chunk = Chunk(cells, rejects["line"].cast(pl.Int64), None, rejects["text"].clone)
        table = Table(source, header, lambda: iter([chunk]))
        habits = _with_stated(Habits.model_validate_json(entry["habits"]), source)
        layout = find_layout(header, source, entry["kind"])
        loader = TableLoader(
            self.warehouse, self.settings, table, layout, habits, file_id, self.now
        )
        summary = loader.summary
        summary.action = "rejects tried again"
        self.warehouse.supersede(rejects["record_id"])
        loader.load(self.progress)
        self.warehouse.execute(
            "UPDATE stored.files SET rows_loaded = rows_loaded + $1, duplicates = duplicates + $2, "
            "rejects = rejects - $1 - $2, first_known_at = least(first_known_at, $3), "
            "last_known_at = greatest(last_known_at, $4) WHERE file_id = $5",
            summary.rows_loaded,
            summary.duplicates,
            summary.first_known_at,
            summary.last_known_at,
            file_id,
        )
        self._changed(summary, f"retry {file_id} {summary.rows_loaded}")
        return summary

    def _changed(self, summary: FileSummary, change: str) -> None:
        if summary.kind in _LOOKUP_KINDS and summary.rows_loaded:
            apply_supplied(self.warehouse)
        self.warehouse.advance_version(change)

    def _settings_hash(self, source: FileSource, kind: str) -> str:
        options = source.options.model_dump_json(exclude={"files", "kind"}, exclude_defaults=True)
        return hashlib.sha256(f"{kind} {self.settings.timezone} {options}".encode()).hexdigest()[
            :16
        ]

    def _lookups(self) -> str:
        """Changes whenever the user supplies places."""
        count = "SELECT (SELECT count(*) FROM stored.region_records) + count(*)"
        return f"-{self.warehouse.value(f'{count} FROM stored.place_records')}"


def _with_stated(habits: Habits, source: FileSource) -> Habits:
    stated = source.options.model_dump(include=_STATED_HABITS, exclude_none=True)
    return habits.model_copy(update=stated)
