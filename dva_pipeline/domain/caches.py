"""Keeping between runs what is slow to make, and depends only on the installed code."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

_PACKAGE = Path(__file__).parents[1]


def cache_folder(name: str) -> Path | None:
    """A folder of that name in the first place that this user can write, if there is one."""
    for parent in _cache_homes():
        with suppress(OSError):
            (parent / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=parent / name).close()
            return parent / name
    return None


def cached_bytes(name: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives. The name must hold the version of everything that it depends on."""
    folder = cache_folder("dva-files")
    if folder is None:
        return make()
    with suppress(OSError):
        return (folder / name).read_bytes()
    content, draft = make(), folder / uuid4().hex
    with suppress(OSError):
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(folder / name)
    draft.unlink(missing_ok=True)
    return content


def _cache_homes() -> list[Path]:
    named = (os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"))
    chosen, user_cache = (Path(folder) if folder else None for folder in named)
    with suppress(RuntimeError):
        user_cache = user_cache or Path.home() / ".cache"
    homes = [chosen, _PACKAGE / "__pycache__", user_cache]
    with suppress(OSError, AttributeError):
        # The cache is code, so a shared folder will do only if nobody else can write there.
        private = Path(tempfile.gettempdir()) / f"dva-{os.getuid()}"
        private.mkdir(mode=0o700, exist_ok=True)
        if (found := private.lstat()).st_uid == os.getuid() and not found.st_mode & 0o077:
            homes.append(private)
    return [home for home in homes if home]
