"""A pull's rows on disk, in parts, so that memory is bounded and a kill loses at most one part."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import polars as pl
from pydantic import BaseModel, ValidationError

from dva_pipeline.ingest.pulling.rows import row_hashes
from dva_pipeline.ingest.reading.table import CHUNK_ROWS, Chunk, chunk_of

PART_ROWS = 100_000
HASH = "row_hash"


class SpoolState(BaseModel):
    """Written after each part, so it names only whole ones."""

    purpose: str  # names the pull that these rows were fetched for
    header: list[str] = []
    parts: int = 0
    rows: int = 0
    digest: int = 0  # the sum of the rows' hashes, which no order changes
    highest: str | None = None  # of the cursor, as JSON
    complete: bool = False


class Spool:
    def __init__(self, folder: Path, purpose: str) -> None:
        """Takes up the parts that an earlier try left for the same purpose."""
        self.folder, self.state = folder, SpoolState(purpose=purpose)
        with suppress(FileNotFoundError, ValidationError):
            left = SpoolState.model_validate_json((folder / "state.json").read_bytes())
            if left.purpose == purpose and all(map(Path.exists, self._paths(left.parts))):
                self.state = left

    def add(self, header: list[str], cells: pl.DataFrame, highest: str | None) -> None:
        state, hashes = self.state, row_hashes(cells)
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._paths(state.parts + 1)[-1].open("wb") as file:
            cells.with_columns(hashes.alias(HASH)).write_parquet(file, compression="lz4")
            file.flush()
            os.fsync(file.fileno())
        state.header, state.highest = header, highest or state.highest
        state.parts, state.rows = state.parts + 1, state.rows + cells.height
        state.digest = (state.digest + int(hashes.to_numpy().sum())) % 2**64
        self._save()

    def finish(self) -> None:
        self.state.complete = True
        if self.state.parts:
            self._save()

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def parts(self, *columns: str) -> Iterator[pl.DataFrame]:
        for path in self._paths(self.state.parts):
            with path.open("rb") as file:  # Polars would take a path for a pattern
                yield pl.read_parquet(file, columns=list(columns) or None)

    def chunks(self, wanted: pl.Series | None = None) -> Iterator[Chunk]:
        """The rows, or those that `wanted` marks, in chunks as large as a file's."""
        held: list[pl.DataFrame] = []
        passed, line = 0, 1
        for part in self.parts():
            rows = part if wanted is None else part.filter(wanted.slice(passed, part.height))
            held.append(rows.drop(HASH))
            passed += part.height
            count = sum(map(len, held))
            if count and (count >= CHUNK_ROWS or passed == self.state.rows):
                yield chunk_of(_joined(held), line)
                held, line = [], line + count

    def _paths(self, parts: int) -> list[Path]:
        return [self.folder / f"{number}.parquet" for number in range(parts)]

    def _save(self) -> None:
        draft = self.folder / "state.tmp"
        draft.write_text(self.state.model_dump_json(), encoding="utf-8")
        draft.replace(self.folder / "state.json")


def _joined(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """A column with no value in one part takes its type from the others."""
    untyped = (
        part.with_columns(pl.lit(None).alias(cells.name) for cells in part if not cells.count())
        for part in parts
        if part.height
    )
    cells = pl.concat(untyped, how="vertical_relaxed", rechunk=True)
    return cells.with_columns(pl.col(pl.Null).cast(pl.String))
