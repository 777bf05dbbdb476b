"""Compiling hot loops with Numba, and keeping the result between runs."""

import logging
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from dva_pipeline.domain.caches import cache_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_PACKAGE = Path(__file__).parents[1]


class _FirstCompilation(event.Listener):
    """Says once why the work has paused. Code that is read from the cache raises no event."""

    told = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__
        if not self.told and module.startswith(_PACKAGE.name):
            self.told = True
            kept = "Later runs reuse it" if _cache_folder() else "To keep it, set NUMBA_CACHE_DIR"
            # With no logging set up, as in the `dva` command, a warning goes to standard error.
            logging.getLogger(__name__).warning(
                "dva: compiling the planner, which can take a minute or two. %s.", kept
            )

    def on_end(self, event: Any) -> None:
        """The work's own progress says the rest."""


event.register("numba:compile", _FirstCompilation())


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
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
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
    folder = cache_folder(f"dva-{digest.hexdigest()[:16]}")
    return str(folder) if folder else None
