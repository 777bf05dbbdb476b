"""Progress on standard error, so that standard output holds results alone."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from dva_pipeline.domain.progress import Progress


@contextmanager
def show_progress() -> Iterator[Progress]:
    """A spinner on a terminal, and one line for each step in a log."""
    if not sys.stderr.isatty():
        yield lambda message: print(message, file=sys.stderr, flush=True)
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as spinner:
        yield lambda message: spinner.update(Text(message))
