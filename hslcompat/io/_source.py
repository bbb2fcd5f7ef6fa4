"""Turn a file, however it was saved, into text with ASCII digits and plain line ends."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from hslcompat.io._types import MatrixFileError

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)  # What a decompressor raises.

_CHUNK = 1 << 20
_LONG_LINE = 1 << 10
_MAX_LAYERS = 3  # A browser may compress a download that was compressed already.
_BYTES_PER_ITEM = 64  # What a row, a column or an assembled entry counts for against max_bytes.

_Opener = Callable[[Any], io.BufferedIOBase]
_COMPRESSIONS: tuple[tuple[str, bytes, _Opener], ...] = (
    ("gzip", rb"\x1f\x8b", lambda stream: gzip.GzipFile(fileobj=stream)),
    ("bzip2", rb"BZh[1-9]1AY&SY", bz2.BZ2File),
    ("xz", rb"\xfd7zXZ\0", lzma.LZMAFile),
)
# A byte-order mark, or the zero bytes that ASCII characters have in a wide encoding.
_WIDE_ENCODINGS = (
    ("utf-32", rb"\xff\xfe\0\0|\0\0\xfe\xff"),
    ("utf-16", rb"\xff\xfe|\xfe\xff"),
    ("utf-32-le", rb"(?:[^\0].\0\0){2}"),
    ("utf-32-be", rb"(?:\0\0.[^\0]){2}"),
    ("utf-16-le", rb"(?:..){0,80}?(?:[\t-~]\0){4}"),
    ("utf-16-be", rb"(?:..){0,80}?(?:\0[\t-~]){4}"),
)
_ARCHIVE = re.compile(rb"PK\x03\x04|.{257}ustar[ \0]", re.DOTALL)
# The first member of an OpenDocument or Office file, or the mark of an older Office file.
_WORKBOOK = re.compile(
    rb"PK\x03\x04.{26}(?:mimetype|\[Content_Types]|_rels/|docProps/|xl/)|\xd0\xcf\x11\xe0",
    re.DOTALL,
)
_VISIBLE = re.compile(rb"\S")


@dataclass(frozen=True)
class Source:
    """A file's text, with its name for messages and the caller's limit on size.

    `typed` is the text with its no-break spaces, which `text` has as blanks.
    """

    path: str
    text: bytes
    typed: bytes
    max_bytes: int

    def error(self, line: int | None, cause: str) -> MatrixFileError:
        """Make the error for a fault on `line`."""
        return MatrixFileError(self.path, None if line is None else int(line), cause)

    def lines(self) -> Iterator[tuple[int, bytes, int]]:
        """Yield each line that is not blank: its number, its text and the offset of the next."""
        number, start = 1, 0
        while found := _VISIBLE.search(self.text, start):
            number += self.text.count(b"\n", start, found.start())
            start = self.text.rfind(b"\n", 0, found.start()) + 1
            end = self.text.find(b"\n", start) + 1 or len(self.text)
            yield number, self.text[start:end].rstrip(), end
            number, start = number + 1, end

    @property
    def last_line(self) -> int:
        """The number of the last line that is not blank."""
        return self.text.rstrip().count(b"\n") + 1

    def cut_short(self) -> MatrixFileError:
        """Make the error for a file that stops inside its last number."""
        cause = "the file stops inside its last number; end the line if the number is complete"
        return self.error(self.last_line, cause)

    def check_size(
        self, line: int | None, count: float, what: str, each: int = _BYTES_PER_ITEM
    ) -> None:
        """Refuse `count` items that would take memory without taking room in the file."""
        if count * each > self.max_bytes:
            raise self.error(
                line,
                f"{count:,.0f} {what} are more than the {self.max_bytes // each:,} that "
                f"max_bytes={self.max_bytes:,} allows; raise max_bytes if the size is right",
            )


@contextlib.contextmanager
def open_seekable(path: str, max_bytes: int) -> Iterator[io.BufferedReader]:
    """Open a file so that it can be read twice, even if it is a pipe."""
    with open(path, "rb") as stream:
        if stream.seekable():
            yield stream
        else:
            copy: Any = io.BytesIO(_read_within(stream, path, max_bytes))
            yield io.BufferedReader(copy)


def load(stream: io.BufferedReader, path: str, max_bytes: int) -> Source:
    """Read, expand and decode the whole of a seekable stream."""
    stream.seek(0)
    data = _read_within(stream, path, max_bytes)
    for _ in range(_MAX_LAYERS):
        data = _expand(data, path, max_bytes)
    return to_source(data, path, max_bytes)


def line_blocks(stream: io.BufferedReader, path: str, max_bytes: int) -> Iterator[bytes]:
    """Yield a stream's bytes, expanded once, in blocks that split no line of a usual length."""
    start = stream.peek()
    fits = (opener(stream) for _, magic, opener in _COMPRESSIONS if re.match(magic, start))
    return _chunks(next(fits, stream), path, max_bytes)


def to_source(data: bytes, path: str, max_bytes: int) -> Source:
    """Decode the bytes of a file that is not compressed."""
    if _WORKBOOK.match(data):
        raise MatrixFileError(path, None, "it is a workbook or a document; save it as CSV or text")
    if _ARCHIVE.match(data):
        raise MatrixFileError(path, None, "it is a tar or zip archive; unpack the matrix first")
    typed = _plain_lines(_narrow(data, path))
    text = typed if typed.isascii() else typed.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    source = Source(path, text, typed, max_bytes)
    if (zero := source.text.find(b"\0")) >= 0:
        line = source.text.count(b"\n", 0, zero) + 1
        raise source.error(line, "a zero byte shows that the file is binary or damaged")
    return source


def decode(text: bytes) -> str:
    """Decode a title or comment: as UTF-8 where it is valid, or else as Windows-1252."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def quote(text: bytes) -> str:
    """Show a piece of a file in a message."""
    shown = decode(text.strip()[:400])
    return repr(shown if len(shown) <= 80 else shown[:77] + "...")


def _chunks(stream: io.BufferedIOBase, path: str, max_bytes: int) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(_CHUNK) + stream.readline(_LONG_LINE):
        size += len(chunk)
        if size > max_bytes:
            cause = f"it holds more than max_bytes={max_bytes:,}; raise max_bytes to read it"
            raise MatrixFileError(path, None, cause)
        yield chunk


def _read_within(stream: io.BufferedIOBase, path: str, max_bytes: int) -> bytes:
    """Read a stream to its end. Measure it first, so that a refusal costs no memory."""
    if stream.seekable():
        for _ in _chunks(stream, path, max_bytes):
            pass
        stream.seek(0)
    return b"".join(_chunks(stream, path, max_bytes))


def _expand(data: bytes, path: str, max_bytes: int) -> bytes:
    for name, magic, opener in _COMPRESSIONS:
        if re.match(magic, data):
            try:
                with opener(io.BytesIO(data)) as stream:
                    return _read_within(stream, path, max_bytes)
            except DAMAGE as error:
                cause = f"its {name} data are truncated or damaged ({error})"
                raise MatrixFileError(path, None, cause) from error
    return data


def _narrow(data: bytes, path: str) -> bytes:
    """Recode UTF-16 and UTF-32 as UTF-8. Other encodings spell numbers as ASCII does."""
    fits = (name for name, mark in _WIDE_ENCODINGS if re.match(mark, data, re.DOTALL))
    if (encoding := next(fits, None)) is None:
        return data
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        cause = f"its {encoding.upper()} text is truncated or damaged ({error.reason})"
        raise MatrixFileError(path, line, cause) from error


def _plain_lines(text: bytes) -> bytes:
    """Drop what editors and transfers add: marks, carriage returns, form feeds, Ctrl-Z."""
    if not text.isascii():
        text = text.replace(codecs.BOM_UTF8, b"")
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(b"\f", b"").removesuffix(b"\x1a\n").rstrip(b"\x1a")
