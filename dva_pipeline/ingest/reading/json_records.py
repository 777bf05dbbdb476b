"""JSON: one object on each line, or an array of objects, which may lie under a key."""

import json
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import polars as pl

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.ingest import limits
from dva_pipeline.ingest.headers.file_source import FileSource
from dva_pipeline.ingest.headers.synonyms import header_key, known_headers
from dva_pipeline.ingest.reading.decoding import text_blocks, whole_text
from dva_pipeline.ingest.reading.header_row import header_score
from dva_pipeline.ingest.reading.table import CHUNK_ROWS, Chunk, Opener, Table, chunk_of

Record = dict[str, Any]
Batch = Sequence[tuple[Record | None, str | None]]  # each record, and its line as it was written

# Numbers stay as written, so that long ids keep their digits.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str, strict=False)
_DEEPEST = 3
_UNREADABLE = (ValueError, RecursionError)


def read_json(opener: Opener, source: FileSource) -> Table:
    def lines() -> Iterator[Batch]:
        with opener() as stream:
            for block in text_blocks(stream, source, size=2**24):
                yield [(_object(text), text) for text in block.decode().split("\n")[:-1]]

    if _is_json_lines(opener, source):
        return _table(lines, source)
    with opener() as stream:
        records = _records_in(_document(whole_text(stream, source), source), source)

    def items() -> Iterator[Batch]:
        for start in range(0, len(records), CHUNK_ROWS):
            batch = records[start : start + CHUNK_ROWS]
            yield [(item if isinstance(item, dict) else None, None) for item in batch]

    return _table(items, source)


def _is_json_lines(opener: Opener, source: FileSource) -> bool:
    """Whether either of the first two lines is a whole object, and the file more than a wrapper."""
    with opener() as stream:
        start = whole_text(stream, source, most=4 * limits.LINE_BYTES)
    first = list(islice(filter(str.strip, start.split("\n")), 2))
    whole = [_object(line) is not None and not line.rstrip().endswith(",") for line in first]
    return len(first) == 2 and any(whole) and not first[0].lstrip().startswith("[")


def _document(text: str, source: FileSource) -> Any:
    try:
        return _DECODER.decode(text)
    except _UNREADABLE as error:
        # Lines that each end in a comma are an array without its brackets.
        records = [_object(line) for line in text.split("\n") if line.strip()]
        if all(records):
            return records
        raise DvaError(
            f"{source.file} is not valid JSON: {error}.\nIf it is cut short, export it again."
        ) from None


def _records_in(document: Any, source: FileSource) -> list[Any]:
    arrays = dict(_arrays(document, "", _DEEPEST))
    scores = {path: header_score(list(_flat(a[0], source)), source) for path, a in arrays.items()}
    if isinstance(document, dict) and header_score(list(_flat(document, source)), source) >= 3:
        return [document]
    known = [path for path in arrays if scores[path] >= 2] or list(arrays)
    if len(known) == 1:
        return arrays[known[0]]
    if known:
        raise DvaError(
            f"{source.file} has records under several keys: {', '.join(known)}.\n"
            "Export each as a file of its own."
        )
    if isinstance(document, dict) and not any(isinstance(v, list) for v in document.values()):
        return [document]
    raise DvaError(f"{source.file} holds no records. Export an array of objects, or remove it.")


def _arrays(value: Any, path: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        yield path, value
    elif isinstance(value, dict) and depth:
        for key, inner in value.items():
            yield from _arrays(inner, f"{path}.{key}".lstrip("."), depth - 1)


def _table(batches: Callable[[], Iterator[Batch]], source: FileSource) -> Table:
    # A key may first appear in any record.
    keys = (key for batch in batches() for record, _ in batch for key in _flat(record, source))
    header = list(dict.fromkeys(keys))
    if not header:
        raise DvaError(f"{source.file} holds no records. Write one whole object on each line.")

    def chunks() -> Iterator[Chunk]:
        first = 1
        for batch in batches():
            yield _chunk(batch, header, first, source)
            first += len(batch)

    return Table(source, header, chunks)


def _object(text: str) -> Record | None:
    try:
        record = _DECODER.decode(text.strip().removesuffix(",") or "{}")
    except _UNREADABLE:
        return None
    return record if isinstance(record, dict) else None


def _flat(record: Record | None, source: FileSource, depth: int = _DEEPEST) -> Record:
    """An inner object gives a column for each key, such as origin.city, if one such is known."""
    flat: Record = {}
    for key, value in (record or {}).items():
        if isinstance(value, dict) and depth and key not in source.options.mapped_headers():
            inner = {f"{key}.{k}": v for k, v in _flat(value, source, depth - 1).items()}
            is_place = header_key(key) in ("origin", "destination", "location", "home")
            if not is_place or any(header_key(name) in known_headers() for name in inner):
                flat |= inner
                continue
        flat[key] = value
    return flat


def _chunk(batch: Batch, header: list[str], first: int, source: FileSource) -> Chunk:
    records = [_flat(record, source) for record, _ in batch]
    faults = ["it is not a JSON object" if record is None else None for record, _ in batch]
    cells = pl.DataFrame(
        pl.Series(f"column_{index}", [_cell(record.get(key)) for record in records], pl.String)
        for index, key in enumerate(header)
    )

    def texts() -> pl.Series:
        return pl.Series([text or json.dumps(record) for record, text in batch])

    return Chunk(cells, chunk_of(cells, first).lines, pl.Series(faults, dtype=pl.String), texts)


def _cell(value: Any) -> str | None:
    if isinstance(value, list | dict):
        value = ", ".join(map(str, value.values() if isinstance(value, dict) else value))
    # JSON can spell half of a character, which UTF-8 cannot.
    return None if value is None else str(value).encode(errors="replace").decode()
