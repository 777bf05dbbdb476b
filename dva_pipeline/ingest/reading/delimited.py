"""CSV and its relatives. Polars splits the regular blocks, and Python's csv module the rest."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.ingest import limits
from dva_pipeline.ingest.headers.file_source import FileSource
from dva_pipeline.ingest.reading.decoding import line_too_long, text_blocks
from dva_pipeline.ingest.reading.header_row import (
    HEADER_SEARCH_ROWS,
    find_header,
    header_by_position,
    header_score,
)
from dva_pipeline.ingest.reading.table import Chunk, Opener, Table, chunk_of

SEPARATORS = ",;\t|"
_LINES_IN_A_RECORD = 100  # a quote that stays open for longer was never meant to
_IRREGULAR_ROWS = 100_000


def read_delimited(opener: Opener, source: FileSource) -> Table:
    with opener() as stream:
        start = next(text_blocks(stream, source, size=2**18), b"")
    if not start.strip():
        raise DvaError(f"{source.file} is empty. Export it again, or remove it.")
    lines = [line.decode() for line in start.split(b"\n", HEADER_SEARCH_ROWS)[:-1]]
    if max(map(len, lines)) > limits.LINE_BYTES:
        raise line_too_long(source)
    separator, header, header_lines = _find_dialect(lines, source)

    def chunks() -> Iterator[Chunk]:
        with opener() as stream:
            splitter = _Splitter(separator, len(header), source)
            yield from splitter.chunks(text_blocks(stream, source), header_lines)

    return Table(source, header, chunks, separator)


def _find_dialect(lines: list[str], source: FileSource) -> tuple[str, list[str], int]:
    """The separator, the header, and how many lines the header and its titles take."""
    options = []
    for separator in SEPARATORS:
        rows = [_loosely(line, separator) for line in lines]
        index, is_header = find_header(rows, source)
        score = header_score(rows[index], source) if is_header else 0
        width = len(rows[index])
        fit = score if score > 1 else 0, is_header and width > 2, width
        options.append((fit, separator, index, is_header))
    _, separator, index, is_header = max(options, key=lambda option: option[0])
    if not is_header:
        first = _loosely(lines[index], separator)
        return separator, header_by_position(first, source), index
    # A header's cell may hold a line break, so it may start above the line that scored.
    if index and lines[index].count('"') % 2 and lines[index - 1].count('"') % 2:
        index -= 1
    reader = csv.reader(lines[index : index + 20], delimiter=separator, skipinitialspace=True)
    header = [name.strip() for name in next(reader)]
    return separator, header, index + reader.line_num


def _loosely(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


@dataclass(frozen=True)
class _Splitter:
    separator: str
    width: int
    source: FileSource

    @property
    def schema(self) -> dict[str, type[pl.String]]:
        return {f"column_{index}": pl.String for index in range(self.width)}

    def chunks(self, blocks: Iterator[bytes], header_lines: int) -> Iterator[Chunk]:
        line, rest = 1, b""
        for block in blocks:
            if line <= header_lines:
                *skipped, block = block.split(b"\n", header_lines + 1 - line)
                line += len(skipped)
            block, rest = self._whole_records(rest + block)
            count = block.count(b"\n")
            if count:
                regular = self._regular(block, line, count)
                yield from [regular] if regular else self._irregular(block, line)
            line += count
        if rest:
            yield from self._irregular(rest, line)

    def _whole_records(self, block: bytes) -> tuple[bytes, bytes]:
        """Hold back a last record whose quoted cell runs on into the next block."""
        if b'"' not in block or block.count(b'"') % 2 == 0:
            return block, b""
        end = len(block)
        for _ in range(_LINES_IN_A_RECORD):
            end = block.rfind(b"\n", 0, max(end - 1, 0)) + 1
            if block.count(b'"', end) % 2:
                return block[:end], block[end:]
        return block, b""

    def _regular(self, block: bytes, line: int, count: int) -> Chunk | None:
        """The block, if each line is one record with no more cells than the header."""
        if f'{self.separator} "'.encode() in block:
            return None
        try:
            cells = pl.read_csv(
                block,
                has_header=False,
                separator=self.separator,
                schema=self.schema,
                truncate_ragged_lines=False,
            )
        except pl.exceptions.PolarsError:
            return None
        if cells.height != count:
            return None
        if (
            cells.select(pl.sum_horizontal(pl.all().str.len_bytes()).max()).item()
            > limits.LINE_BYTES
        ):
            raise line_too_long(self.source)
        return replace(
            chunk_of(cells.rechunk(), line), texts=lambda: pl.read_lines(block).to_series()
        )

    def _irregular(self, block: bytes, first_line: int) -> Iterator[Chunk]:
        lines = block.decode().split("\n")[:-1]
        if max(map(len, lines)) > limits.LINE_BYTES:
            raise line_too_long(self.source)
        schema = pl.Schema({"line": pl.Int64, "text": pl.String, "fault": pl.String}) | self.schema
        at, rows = 0, []
        while at < len(lines):
            cells, used, fault = self._record(lines, at)
            if any(cell.strip() for cell in cells[self.width :]):
                fault = (
                    f"it has {len(cells)} cells, and the header has {self.width}. "
                    f'Put quotes around a value that holds "{self.separator}"'
                )
            cells = (cells + [""] * self.width)[: self.width]
            rows.append((first_line + at, "\n".join(lines[at : at + used]), fault, *cells))
            at += used
            if len(rows) == _IRREGULAR_ROWS or at == len(lines):
                frame = pl.DataFrame(rows, schema, orient="row")
                yield Chunk(frame[:, 3:], frame["line"], frame["fault"], frame["text"].clone)
                rows = []

    def _record(self, lines: list[str], at: int) -> tuple[list[str], int, str | None]:
        """The cells that start on a line, the lines that they take, and any fault."""
        if '"' not in lines[at]:
            return lines[at].split(self.separator), 1, None
        following = (lines[i] + "\n" for i in range(at, min(at + _LINES_IN_A_RECORD, len(lines))))
        reader = csv.reader(following, delimiter=self.separator, skipinitialspace=True, strict=True)
        try:
            return next(reader), reader.line_num, None
        except csv.Error:
            if lines[at].count('"') % 2:
                return lines[at].split(self.separator), 1, "a quote is opened and never closed"
            return _loosely(lines[at], self.separator), 1, None
