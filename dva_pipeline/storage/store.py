"""The place that holds history/ and plans/: the workspace, a shared folder, or S3."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

import polars as pl

if TYPE_CHECKING:
    import duckdb


@dataclass(frozen=True)
class Store:
    """Files by relative name, such as `history/manifest.json`. Each write appears whole."""

    root: Path

    def location(self, name: str) -> str:
        """The name as users and DuckDB's `read_parquet` know it."""
        return str(self.root / name)

    def read_bytes(self, name: str) -> bytes | None:
        path = self.root / name
        return path.read_bytes() if path.exists() else None

    def write_bytes(self, name: str, content: bytes) -> None:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{uuid4().hex}.tmp")
        draft.write_bytes(content)
        draft.replace(path)

    def put_file(self, name: str, source: Path) -> None:
        """Move a finished local file into the store."""
        self.write_bytes(name, source.read_bytes())
        source.unlink()

    def read_parquet(self, name: str) -> pl.DataFrame:
        return pl.read_parquet(self.root / name, hive_partitioning=False, glob=False)

    def names(self, folder: str) -> list[str]:
        """Every file under a folder, sorted."""
        files = (path for path in (self.root / folder).rglob("*") if path.is_file())
        return sorted(path.relative_to(self.root).as_posix() for path in files)

    def delete(self, name: str) -> None:
        (self.root / name).unlink(missing_ok=True)

    def connect(self) -> "duckdb.DuckDBPyConnection":
        """An in-memory DuckDB that can read this store's locations."""
        import duckdb

        return duckdb.connect(config={"autoinstall_known_extensions": False})
