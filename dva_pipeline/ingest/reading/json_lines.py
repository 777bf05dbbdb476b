"""JSON Lines: one object on each line."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.ingest.headers.layout import FileSource
from dva_pipeline.ingest.reading.decoding import text_blocks
from dva_pipeline.ingest.reading.table import Chunk, Opener, Table, chunk_of


def read_json_lines(opener: Opener, source: FileSource) -> Table:
    def lines() -> Iterator[list[str]]:
        with opener() as stream:
            for block in text_blocks(stream, source, size=2**24):
                yield block.decode().split("\n")[:-1]

    # A key may first appear on any line.
    keys = (key for texts in lines() for text in texts for key in _json_object(text) or ())
    header = list(dict.fromkeys(keys))
    if not header:
        raise DvaError(f"{source.file} is not JSON Lines. Write one whole object on each line.")

    def chunks() -> Iterator[Chunk]:
        first = 1
        for texts in lines():
            yield _json_chunk(texts, header, first)
            first += len(texts)

    return Table(source, header, chunks)


def _json_object(text: str) -> dict[str, Any] | None:
    """Numbers stay as written, so that long ids keep their digits."""
    try:
        record = json.loads(
            text.strip().removesuffix(",") or "{}",
            parse_int=str,
            parse_float=str,
            parse_constant=str,
        )
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _json_chunk(texts: list[str], header: list[str], first: int) -> Chunk:
    records = [_json_object(text) for text in texts]
    faults = ["it is not a JSON object" if record is None else None for record in records]
    cells = pl.DataFrame(
        pl.Series(key, [_json_cell((record or {}).get(key)) for record in records], pl.String)
        for key in header
    )
    lines = chunk_of(cells, first).lines
    return Chunk(cells, lines, pl.Series(faults, dtype=pl.String), pl.Series(texts).clone)


def _json_cell(value: Any) -> str | None:
    if isinstance(value, list | dict):
        value = ", ".join(map(str, value.values() if isinstance(value, dict) else value))
    # JSON can spell half of a character, which UTF-8 cannot.
    return None if value is None else str(value).encode(errors="replace").decode()
