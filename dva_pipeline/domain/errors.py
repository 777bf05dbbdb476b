"""The errors that users are meant to read, and the phrases that messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class DvaError(Exception):
    """Refused data or a failed run. The message says what, where, and what to do.

    Trying again does not help until the cause is fixed, so schedulers should not retry it.
    """


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them all when none is near."""
    known = sorted(choices)
    folded = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(wrong.casefold(), folded, n=1)
    if nearest:
        return f'Did you mean "{folded[nearest[0]]}"?'
    return f"Choose from: {', '.join(known)}."


def some_of(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if names[most:] else "")
