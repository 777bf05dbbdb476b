"""Finding the files to ingest, and archiving those of the inbox."""

import os
import shutil
import signal
import sys
import time
from collections.abc import Sequence
from datetime import date
from itertools import count
from pathlib import Path, PurePath

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.domain.settings import Settings
from dva_pipeline.ingest.headers.layout import find_source
from dva_pipeline.storage.workspace import SETTINGS_NAME

QUIET_SECONDS = 1.5

_DATA = ".csv .tsv .tab .psv .txt .dat .gz .zip .xlsx .xlsm .xls .ods .parquet .pq .jsonl .ndjson"
_OURS = ("archive", "backtests", "history", "plans", "reports", "runs", "staging")
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload")


def is_data_file(path: PurePath, settings: Settings) -> bool:
    """Whether a file met in a folder or a zip is meant for us."""
    if _is_hidden(path) or path.suffix.lower() in _UNFINISHED:
        return False
    if find_source(path.name, settings).name:
        return True
    return path.suffix.lower() in _DATA.split() and path.stem.lower() != "readme"


def _is_hidden(path: PurePath) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)


def files_in(folder: Path, settings: Settings) -> tuple[list[Path], list[Path]]:
    """A folder's data files in order of name, and its other visible files."""
    found = [path for path in folder.rglob("*") if path.is_file()]
    # A workspace's own tables, such as a plan's legs, would read as moves.
    ours = {path.with_name(name) for path in found if path.name == SETTINGS_NAME for name in _OURS}
    files = sorted(path.relative_to(folder) for path in found if ours.isdisjoint(path.parents))
    data = {path for path in files if is_data_file(path, settings)}
    others = [folder / path for path in files if path not in data and not _is_hidden(path)]
    return [folder / path for path in sorted(data)], others


def named_files(paths: Sequence[Path], settings: Settings) -> tuple[list[Path], list[Path]]:
    """The files to read for these files and folders, and those passed over."""
    files, others = [], []
    for path in paths:
        if not (path.is_file() or path.is_dir()):
            raise DvaError(f"{path} does not exist, or is no file or folder. Check the path.")
        found, passed = files_in(path, settings) if path.is_dir() else ([path], [])
        if not found:
            raise DvaError(f"{path} holds no CSV, xlsx, Parquet, JSON Lines, gzip or zip file.")
        files += found
        others += passed
    return list(dict.fromkeys(files)), others


def stamp(path: Path) -> tuple[int, int] | None:
    """What changes when a file is written."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_mtime_ns, status.st_size


def finished(files: Sequence[Path]) -> list[Path]:
    """The files that nothing is writing, oldest first. Fresh ones are watched for a moment."""
    before = {path: found for path in files if (found := stamp(path))}
    newest = max((written for written, _ in before.values()), default=0) / 1e9
    time.sleep(min(max(newest + QUIET_SECONDS - time.time(), 0), QUIET_SECONDS))
    still = [path for path in before if stamp(path) == before[path] and not _has_writer(path)]
    return sorted(still, key=lambda path: before[path][0])


def _has_writer(path: Path) -> bool:
    """Linux grants a read lease only on a file that no process has open for writing."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # the default signal would kill us
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def archive(path: Path, inbox: Path, today: date) -> None:
    """Move a file to archive/DATE/ beside the inbox, never over another."""
    name = path.relative_to(inbox)
    folders = (f"{today}.{number}" if number > 1 else str(today) for number in count(1))
    targets = (inbox.parent / "archive" / folder / name for folder in folders)
    target = next(target for target in targets if not os.path.lexists(target))
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(path, target)
