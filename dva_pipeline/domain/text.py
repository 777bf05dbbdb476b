"""Text as people type it."""

import unicodedata

PLACEHOLDERS = frozenset(
    {"", "-", "--", "?", "\\n", "n/a", "#n/a", "na", "nan", "nat", "null", "(null)", "none", "<na>"}
    | {"unknown", "unk", "tbd", "(blank)"}
)


def tidy(text: str) -> str:
    """One way to write each letter, and single spaces."""
    return " ".join(unicodedata.normalize("NFC", text.replace("\u200b", "")).split())
