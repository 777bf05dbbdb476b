"""Opening a file as tables. The format is told from the content, not from the name."""

import gzip
import io
import json
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryFile
from typing import IO, Any, cast

import fastexcel
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from dva_pipeline.errors import DvaError
from dva_pipeline.ingest import limits
from dva_pipeline.ingest.decoding import text_blocks
from dva_pipeline.ingest.delimited import Opener, read_delimited
from dva_pipeline.ingest.inbox import is_data_file
from dva_pipeline.ingest.layout import FileSource, find_source
from dva_pipeline.ingest.table import (
    CHUNK_ROWS,
    HEADER_SEARCH_ROWS,
    Chunk,
    Table,
    chunk_of,
    find_header,
    header_score,
)
from dva_pipeline.settings import Settings

_GZIP, _ZIP, _PARQUET, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_NOT_TABLES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff", b"BZh9", b"7z\xbc\xaf", b"\xfd7zXZ", b"Rar!")
_DEEPEST_NESTING = 3
_DAMAGE = (
    EOFError,
    OSError,
    zlib.error,
    zipfile.BadZipFile,
    pa.ArrowException,
    fastexcel.FastExcelError,
)


def open_tables(path: Path, settings: Settings) -> list[Table]:
    """One table, or one for each file of a zip and each sheet of a workbook."""
    size = path.stat().st_size
    _check_size(path.name, size, limits.FILE_BYTES)
    room = max(limits.SMALL_ENOUGH_BYTES, size * limits.EXPANSION_RATIO)
    name = path.name.encode(errors="surrogateescape").decode(errors="replace")
    return _tables(partial(path.open, "rb"), name, settings, min(room, limits.EXPANDED_BYTES))


@contextmanager
def reading(file: str) -> Iterator[None]:
    """Turn a damaged file's errors into a refusal."""
    try:
        yield
    except _DAMAGE as error:
        raise DvaError(
            f"{file} cannot be read: {str(error).splitlines()[0]}.\n"
            "If it is damaged or cut short, export or copy it again."
        ) from None


def _tables(
    opener: Opener, file: str, settings: Settings, room: int, depth: int = 0
) -> list[Table]:
    with opener() as stream:
        start = stream.read(512)
    source = find_source(file, settings)
    if start.startswith(_NOT_TABLES) or depth > _DEEPEST_NESTING:
        raise DvaError(f"{file} is not a table. Export it as CSV, xlsx, Parquet or JSON Lines.")
    if start.startswith(_GZIP):
        return _tables(partial(_gunzip, opener, file, room), file, settings, room, depth + 1)
    if start.startswith(_ZIP):
        return _zip_tables(opener, source, settings, room, depth)
    if start.startswith(_OLD_EXCEL):
        return _sheets(opener, source)
    if start.startswith(_PARQUET):
        return [_parquet(opener, source)]
    if start.translate(None, b"\0\xef\xbb\xbf\xff\xfe \t\r\n").startswith((b"{", b"[{")):
        return [_json_lines(opener, source)]
    return [read_delimited(opener, source)]


def _check_size(file: str, size: int, limit: int) -> None:
    if size > limit:
        raise DvaError(
            f"{file} holds over {limit / 10**6:,.0f} MB, which is the limit for such a file.\n"
            "Split it into smaller, uncompressed files."
        )


class _BoundedGzip(gzip.GzipFile):
    """A gzip file does not state its size, so it is checked while it is read."""

    file: str
    room: int

    def read(self, size: int | None = -1) -> bytes:
        content = super().read(self.room + 1 if size is None or size < 0 else size)
        _check_size(self.file, self.tell(), self.room)
        return content


@contextmanager
def _gunzip(opener: Opener, file: str, room: int) -> Iterator[IO[bytes]]:
    with opener() as packed, _BoundedGzip(fileobj=packed, mode="rb") as stream:
        stream.file, stream.room = file, room
        yield cast(IO[bytes], stream)


@contextmanager
def _seekable(opener: Opener) -> Iterator[IO[bytes]]:
    """Formats with their index at the end need a real file."""
    with opener() as stream:
        if isinstance(stream, io.BufferedReader):
            yield stream
            return
        with TemporaryFile() as copy:
            shutil.copyfileobj(stream, copy)
            yield copy


@contextmanager
def _member(opener: Opener, name: str) -> Iterator[IO[bytes]]:
    with _seekable(opener) as packed, zipfile.ZipFile(packed) as archive:
        try:
            stream = archive.open(name)
        except RuntimeError as error:  # a password, or an unusual compression
            raise zipfile.BadZipFile(str(error)) from None
        with stream:
            yield stream


def _zip_tables(
    opener: Opener, source: FileSource, settings: Settings, room: int, depth: int
) -> list[Table]:
    with _seekable(opener) as packed, zipfile.ZipFile(packed) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    _check_size(source.file, sum(sizes.values()), room)
    if any(name.startswith("xl/workbook.") for name in sizes) or "content.xml" in sizes:
        _check_size(source.file, sum(sizes.values()), limits.WHOLE_FILE_BYTES)
        return _sheets(opener, source)
    names = sorted(name for name in sizes if is_data_file(PurePosixPath(name), settings))
    if not names:
        raise DvaError(f"{source.file} holds no CSV, xlsx, Parquet or JSON Lines file.")
    return [
        table
        for name in names
        for table in _tables(
            partial(_member, opener, name), f"{source.file}/{name}", settings, room, depth + 1
        )
    ]


def _sheets(opener: Opener, source: FileSource) -> list[Table]:
    """The sheets that have known headers, or else the first: the others are notes and charts."""
    with opener() as stream:
        workbook = fastexcel.read_excel(stream.read())
    found = {}
    for name in workbook.sheet_names:
        sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if sheet.height and sheet.visible == "visible":
            found[name] = _sheet_table(sheet.to_polars(), source)
    if not found:
        raise DvaError(f"{source.file} is empty. Export it again, or remove it.")
    known = {name: t for name, t in found.items() if header_score(t.header, source) >= 3}
    if len(known) <= 1:
        return list((known or found).values())[:1]
    return [
        Table(FileSource(f"{source.file}/{name}", source.name, source.options), t.header, t.chunks)
        for name, t in known.items()
    ]


def _sheet_table(cells: pl.DataFrame, source: FileSource) -> Table:
    index = find_header(cells.head(HEADER_SEARCH_ROWS).rows(), source)
    header = [(name or "").strip() for name in cells.row(index)]
    return Table(source, header, lambda: iter([chunk_of(cells[index + 1 :], index + 2)]))


def _parquet(opener: Opener, source: FileSource) -> Table:
    with _seekable(opener) as stream:
        schema = pq.read_schema(stream)
    header = [field.name for field in schema if not pa.types.is_nested(field.type)]

    def chunks() -> Iterator[Chunk]:
        line = 1
        with _seekable(opener) as stream:
            for batch in pq.ParquetFile(stream).iter_batches(CHUNK_ROWS, columns=header):
                yield chunk_of(pl.DataFrame(batch), line)
                line += batch.num_rows

    return Table(source, header, chunks)


def _json_lines(opener: Opener, source: FileSource) -> Table:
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
            text.strip() or "{}", parse_int=str, parse_float=str, parse_constant=str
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
        return ", ".join(map(str, value.values() if isinstance(value, dict) else value))
    return None if value is None else str(value)
