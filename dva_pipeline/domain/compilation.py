"""Compiling hot loops with Numba, and keeping the result between runs."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_PACKAGE = Path(__file__).parents[1]


def compiled(function: _Function) -> _Function:
    """The function as machine code. It cannot make arrays, which spares counting references."""
    folder = _cache_folder("simulation" in function.__module__.split("."))
    usual = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder or usual  # type: ignore[attr-defined]
    try:
        return cast(_Function, numba.njit(cache=bool(folder), **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual  # type: ignore[attr-defined]


def subroutine(function: _Function) -> _Function:
    """For a function that only compiled code calls. It is cached as part of its callers."""
    options = _OPTIONS | {"no_cpython_wrapper": True}
    dispatcher: Any = numba.njit(**options)(function)
    template = dispatcher.get_call_template
    # Numba would compile it again for each constant that it is called with.
    dispatcher.get_call_template = lambda kinds, named: template(
        tuple(map(numba.types.unliteral, kinds)), named
    )
    return cast(_Function, dispatcher)


def inlined(function: _Function) -> _Function:
    """For a function that gives part of an array, which a compiled one cannot."""
    return cast(_Function, numba.njit(inline="always")(function))


@cache
def _cache_folder(simulating: bool = False) -> str | None:
    """The first folder that this user can write, named for all the compiled source.

    Numba alone would notice a change to a function's own file, but not to those that it calls.
    """
    layers = ("planning", "simulation") if simulating else ("planning",)
    paths = sorted(path for layer in layers for path in (_PACKAGE / layer).rglob("*.py"))
    sources = (path.read_bytes() for path in paths)
    digest = sha256((_PACKAGE / "geo" / "distance.py").read_bytes())
    for source in sources:
        if b"domain.compilation" in source or b"from numba" in source:
            digest.update(source)
    for parent in _cache_homes():
        with suppress(OSError):
            folder = parent / f"dva-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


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
