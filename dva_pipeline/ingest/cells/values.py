"""Cells as text, ids and keywords."""

from collections.abc import Callable, Mapping

import polars as pl

from dva_pipeline.domain.text import PLACEHOLDERS, tidy
from dva_pipeline.ingest.headers.synonyms import header_key

_SPELLINGS = sorted(
    {spelt for word in PLACEHOLDERS for spelt in (word, word.upper(), word.title())}
)
_SPELLINGS += ["NaN", "NaT"]


def on_distinct(cells: pl.Series, read: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Do slow work once for each different value."""
    distinct = cells.drop_nulls().unique()
    results = read(distinct)
    if distinct.is_empty():
        return results.extend_constant(None, cells.len())
    return cells.replace_strict(distinct, results, default=None, return_dtype=results.dtype)


def each_distinct(cells: pl.Series, read: Callable[[str], str | None]) -> pl.Series:
    return on_distinct(cells, lambda texts: pl.Series(map(read, texts), dtype=pl.String))


def as_text(cells: pl.Series) -> pl.Series:
    """Trimmed text, with placeholders as nulls. A whole number has no decimal point."""
    if cells.dtype.is_float() or cells.dtype.is_decimal():
        cells = cells.cast(pl.String).str.replace(r"\.0+$", "")
    text = cells.cast(pl.String).str.strip_chars()
    missing = text.is_in(_SPELLINGS)
    return text.set(missing, None) if missing.any() else text


def shown(text: pl.Expr) -> pl.Expr:
    """A cell as a message quotes it: short, and with nothing that a terminal would obey."""
    return text.str.head(80).str.replace_all(r"\p{Cc}", " ")


def read_ids(text: pl.Series) -> pl.Series:
    """Ids as written, less what spreadsheets add. One that they rounded (1.2E+11) is null."""
    if not text.str.contains(r"[^\x20-\x7e]|[.=']").any():
        return text
    ids = each_distinct(text, tidy).str.replace(r"""^(?:="(.*)"|'(\d+))$""", "${1}${2}")
    if ids.str.contains(r"^\d+(\.0)?$").all():
        ids = ids.str.strip_suffix(".0")
    return ids.set(ids.str.contains(r"^\d\.\d+[eE]\+\d+$").fill_null(False), None)


def read_keywords(text: pl.Series, meanings: Mapping[str, str]) -> pl.Series:
    return each_distinct(text, lambda word: meanings.get(header_key(word)))


def translate(text: pl.Series, values: Mapping[str, str | bool]) -> pl.Series:
    """Apply a source's `values` table, whatever the case. An empty translation means missing."""
    table = {tidy(word).casefold(): str(meaning) for word, meaning in values.items()}
    return each_distinct(text, lambda word: table.get(tidy(word).casefold(), word) or None)
