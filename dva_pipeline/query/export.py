"""Saving a query's result to a file."""

from pathlib import Path
from uuid import uuid4

import duckdb

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.query import formats
from dva_pipeline.storage.workspace import SETTINGS_NAME, Workspace

_WRITERS: dict[str, formats.Writer] = {
    ".csv": formats.write_csv,
    ".json": formats.write_json,
    ".parquet": formats.write_parquet,
    ".xlsx": formats.write_xlsx,
}
_OWN_FOLDERS = ("history", "plans", "runs", "staging", "backtests")


def save_result(result: duckdb.DuckDBPyRelation, path: Path, workspace: Workspace) -> None:
    """Write the file whole or not at all, in the format that its name ends with."""
    target = path.expanduser().resolve()
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise DvaError(f"{path}: end the name with one of {', '.join(_WRITERS)}.")
    if folder := _own_folder(target, workspace):
        raise DvaError(f"{path} is inside {folder}, which only dva writes. Choose another folder.")
    if not target.parent.is_dir():
        raise DvaError(f"{path}: there is no folder {target.parent}. Make it first.")
    draft = target.with_name(f".{uuid4().hex}.tmp")
    try:
        with draft.open("wb") as sink:
            writer(result, sink)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _own_folder(target: Path, workspace: Workspace) -> Path | None:
    """The folder of stored tables that holds the target, in this workspace or in any other."""
    stored = [Path(workspace.store.location(name)).resolve() for name in _OWN_FOLDERS]
    for folder in target.parents:
        beside_settings = (folder.parent / SETTINGS_NAME).is_file()
        if folder in stored or (beside_settings and folder.name.lower() in _OWN_FOLDERS):
            return folder
    return None
