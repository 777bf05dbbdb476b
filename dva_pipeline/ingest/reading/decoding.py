"""Bytes in any usual encoding, as blocks of whole UTF-8 lines that end in a line feed."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.ingest import limits
from dva_pipeline.ingest.headers.file_source import FileSource

BLOCK_BYTES = 32 * 2**20
_SAMPLE_BYTES = 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_STRAY_BYTES = "dva-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_1252)


def text_blocks(stream: IO[bytes], source: FileSource, size: int | None = None) -> Iterator[bytes]:
    size = size or BLOCK_BYTES
    block = stream.read(size)
    encoding = _marked_encoding(block) or source.options.encoding or "utf-8"
    decoder = None if encoding == "utf-8" else codecs.getincrementaldecoder(encoding)()
    block, rest = block.removeprefix(codecs.BOM_UTF8), b""
    while block:
        following = stream.read(size)
        text = rest + (_transcode(decoder, block, not following, source) if decoder else block)
        # A carriage return at the very end may be half of a Windows line end.
        end = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1 if following else len(text)
        block, rest = following, text[end:]
        if len(rest) > limits.LINE_BYTES:
            raise line_too_long(source)
        if end:
            yield _plain_lines(text[:end], source)


def whole_text(stream: IO[bytes], source: FileSource, most: int | None = None) -> str:
    """All of a file that is not read by lines, or its first `most` bytes."""
    content = stream.read(most or limits.JSON_BYTES + 1)
    if len(content) > limits.JSON_BYTES:
        raise DvaError(
            f"{source.file} holds over {limits.JSON_BYTES / 10**6:,.0f} MB, which is the limit for "
            "a JSON array.\nExport it as JSON Lines, with one record on each line."
        )
    encoding = _marked_encoding(content) or source.options.encoding or "utf-8"
    if encoding == "utf-8" and most is None:
        _refuse_other_code_pages(content[:_SAMPLE_BYTES].rpartition(b'"')[0], source)
    errors = _STRAY_BYTES if encoding == "utf-8" else "replace"
    return content.decode(encoding, errors).lstrip("\ufeff")


def line_too_long(source: FileSource) -> DvaError:
    return DvaError(
        f"{source.file} has a line of over {limits.LINE_BYTES:,} bytes, which is the limit.\n"
        "Export it again as a table, with one record on each line."
    )


def _marked_encoding(start: bytes) -> str | None:
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    sample = start[:200]
    if marked is None and sample.count(0) > len(sample) / 3:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    return marked


def _transcode(
    decoder: codecs.IncrementalDecoder, block: bytes, last: bool, source: FileSource
) -> bytes:
    try:
        return decoder.decode(block, last).encode()
    except UnicodeError as error:
        raise DvaError(
            f"{source.file} is cut short, or not in the encoding that it claims: {error}.\n"
            "Export it again as UTF-8."
        ) from None


def _plain_lines(text: bytes, source: FileSource) -> bytes:
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError:
            _refuse_other_code_pages(text[:_SAMPLE_BYTES], source)
            text = text.decode(errors=_STRAY_BYTES).encode()
        text = text.replace(codecs.BOM_UTF8, b"")  # files joined end to end keep theirs
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in text:
        text = text.replace(b"\0", b"")
    text = text.removesuffix(b"\x1a")
    return text if text.endswith(b"\n") else text + b"\n"


def _refuse_other_code_pages(sample: bytes, source: FileSource) -> None:
    """Western words have an accent here and there. Other scripts give long runs of high bytes."""
    for run in re.findall(rb"[\x80-\xff]{4,}", sample):
        if run.decode(errors="replace").count("\ufffd") > 1:
            raise DvaError(
                f"{source.file} is neither UTF-8 nor Windows-1252: some of it would read "
                f'"{run[:20].decode("cp1252", "replace")}". Save it as UTF-8, or name its code '
                f"page. {source.where_to_set('encoding')}"
            )
