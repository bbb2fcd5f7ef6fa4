"""Matrix Market files.

SciPy converts the numbers, but only those that have passed the grammar here. On its own it reads
``1.5D2`` as 1.5 and ``1,5`` as 1, and ignores whatever follows the last field of a line.
"""

import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from hslcompat.io._entries import (
    Entries,
    Symmetry,
    assemble,
    block_count,
    block_positions,
    check_indices,
    check_shape,
    check_triangle,
)
from hslcompat.io._source import Source, decode, quote
from hslcompat.io._types import MatrixFile

_BANNER = re.compile(rb"\s*%{1,2}\s*matrixmarket\b", re.IGNORECASE)
# The grammar of a field, for text in lower case with every exponent letter made an e.
_SIZE = rb"\+?+\d{1,18}+"
_INDEX = ("an index (indices are whole numbers from 1)", rb"\+?+0*+[1-9]\d{0,17}+")
_INTEGER = ("an integer", rb"[+-]?+\d++")
_REAL = ("a number", rb"[+-]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?+\d++)?+|inf(?:inity)?+|nan)")
_VALUE_FIELDS = {
    "real": [_REAL],
    "double": [_REAL],
    "complex": [_REAL, _REAL],
    "integer": [_INTEGER],
    "unsigned-integer": [_INTEGER],
    "pattern": [],
}
_BANNER_WORDS = (
    ("object", ["matrix"]),
    ("format", ["coordinate", "array"]),
    ("field", list(_VALUE_FIELDS)),
    ("symmetry", [symmetry.value for symmetry in Symmetry]),
)
_PLAIN = bytes.maketrans(b"DdQqEINFATY\t\v", b"eeeeeinfaty  ")
_ANY_INDEX = 10**18  # The order that SciPy is told, so that the range check is ours.


@dataclass(frozen=True)
class _MarketHeader:
    coordinate: bool
    field: str
    symmetry: Symmetry
    shape: tuple[int, int]
    count: int  # Entries that the body must list.
    title: str
    line: int  # The size line.
    end: int  # Offset of the body.

    @property
    def fields(self) -> list[tuple[str, bytes]]:
        return [_INDEX, _INDEX] * self.coordinate + _VALUE_FIELDS[self.field]


def recognises(source: Source) -> bool:
    """Tell whether a banner comes before everything but comments."""
    for _, line, _ in source.lines():
        if _BANNER.match(line):
            return True
        if not _is_comment(line):
            break
    return False


def read(source: Source) -> MatrixFile:
    """Read a file that `recognises` accepts."""
    header = _read_header(source)
    body = _checked_body(source, header)
    lines = _entry_lines(body) + header.line + 1
    _check_count(source, header, lines)
    _check_last_number(source, body)
    rows, cols, values = _convert(header, body)
    entries = Entries(rows, cols, values, lambda k: int(lines[k]))
    _check_overflow(source, header, body, entries)
    check_indices(source, rows, header.shape[0], "row", entries.line_of)
    check_indices(source, cols, header.shape[1], "column", entries.line_of)
    check_triangle(source, entries, header.shape[0], header.symmetry)
    matrix = assemble(source, entries, header.shape, header.symmetry)
    if not header.coordinate:
        matrix.eliminate_zeros()
    return MatrixFile(matrix, None, header.title)


def _is_comment(line: bytes) -> bool:
    return line.lstrip().startswith(b"%")


def _read_header(source: Source) -> _MarketHeader:
    lines = source.lines()
    number, banner = next((number, line) for number, line, _ in lines if _BANNER.match(line))
    coordinate, field, symmetry = _read_banner(source, number, banner)
    comments = []
    for number, line, end in lines:
        if _is_comment(line):
            comments.append(line)
            continue
        rows, cols, *listed = _read_sizes(source, number, line, coordinate)
        check_shape(source, number, (rows, cols), symmetry)
        count = listed[0] if coordinate else block_count(rows, cols, symmetry)
        title = _title(comments)
        return _MarketHeader(coordinate, field, symmetry, (rows, cols), count, title, number, end)
    raise source.error(source.last_line, "the file ends before the line that gives the sizes")


def _read_banner(source: Source, number: int, line: bytes) -> tuple[bool, str, Symmetry]:
    words = decode(_BANNER.sub(b"", line, count=1)).lower().split()
    if len(words) != len(_BANNER_WORDS):
        cause = f"the banner must give an object, a format, a field and a symmetry: {quote(line)}"
        raise source.error(number, cause)
    for word, (what, known) in zip(words, _BANNER_WORDS, strict=True):
        if word not in known:
            cause = f"the {what} is {quote(word.encode())}, but must be one of: {', '.join(known)}"
            raise source.error(number, cause)
    if words[1:3] == ["array", "pattern"]:
        raise source.error(number, "an array cannot be a pattern")
    return words[1] == "coordinate", words[2], Symmetry(words[3])


def _read_sizes(source: Source, number: int, line: bytes, coordinate: bool) -> list[int]:
    words = line.partition(b"%")[0].split()
    if len(words) != 2 + coordinate or not all(re.fullmatch(_SIZE, word) for word in words):
        wanted = "rows, columns and entries" if coordinate else "rows and columns"
        raise source.error(number, f"expected the numbers of {wanted}, found {quote(line)}")
    return [int(word) for word in words]


def _title(comments: list[bytes]) -> str:
    """Take the collection's ``name:`` comment, or else the first comment with words in it."""
    texts = [decode(comment).strip().lstrip("%").strip() for comment in comments]
    names = [text[5:].strip() for text in texts if text.lower().startswith("name:")]
    return next((text for text in names + texts if re.search(r"[^\W_]", text)), "")


def _checked_body(source: Source, header: _MarketHeader) -> bytes:
    """Give the body, line for line, with each line either blank or a well-formed entry."""
    body = source.text[header.end :].translate(_PLAIN) + b"\n"
    if b"%" in body:
        body = re.sub(rb"%.*", b"", body)
    entry = b" ++".join(pattern for _, pattern in header.fields)
    valid_lines = re.compile(rb"(?: *+(?:" + entry + rb" *+)?\n)*+")
    if _matched(valid_lines, body) < len(body):
        # Fortran leaves out the letter of a three-digit exponent: 0.1-100.
        body = re.sub(rb"(?<=[\d.])(?=[+-]\d{3}\s)", b"e", body)
        if (end := _matched(valid_lines, body)) < len(body):
            skipped = body.count(b"\n", 0, end)
            line = source.text[header.end :].split(b"\n", skipped + 1)[skipped]
            plain = body[end : body.index(b"\n", end)]
            raise source.error(header.line + skipped + 1, _fault(header, line, plain))
    return body


def _matched(pattern: re.Pattern[bytes], text: bytes) -> int:
    found = pattern.match(text)
    return found.end() if found else 0


def _fault(header: _MarketHeader, line: bytes, plain: bytes) -> str:
    """Say what is wrong with an entry, given as the file has it and as the grammar saw it."""
    words, fields = plain.split(), header.fields
    if b"," in plain:
        return f"{quote(line)} has a comma; separate fields by blanks, and use a decimal point"
    if len(words) == len(fields):
        for shown, word, (what, pattern) in zip(line.split(), words, fields, strict=False):
            if not re.fullmatch(pattern, word):
                return f"{quote(shown)} is not {what}"
    kind = f"{'coordinate' if header.coordinate else 'array'} {header.field}"
    return f"a line of a '{kind}' file has {len(fields)} field(s), not {len(words)}: {quote(line)}"


def _entry_lines(body: bytes) -> NDArray[np.intp]:
    """Find the lines that are not blank, counting from 0."""
    ends = np.flatnonzero(np.frombuffer(body.translate(None, b" "), np.uint8) == ord("\n"))
    return np.flatnonzero(np.diff(ends, prepend=-1) > 1)


def _check_count(source: Source, header: _MarketHeader, lines: NDArray[np.intp]) -> None:
    declared = f"the {header.count:,} entries that line {header.line} declares"
    if lines.size < header.count:
        raise source.error(source.last_line, f"the file ends after {lines.size:,} of {declared}")
    if lines.size > header.count:
        raise source.error(lines[header.count], f"the file goes on after {declared}")


def _check_last_number(source: Source, body: bytes) -> None:
    """Refuse a last number that stops short of the exponent that all those before it have."""
    if source.text[-1:].isspace() or body[-2:-1].isspace():
        return
    last_words = [line.split()[-1] for line in body[-2000:].split(b"\n")[1:] if line.strip()]
    shapes = [re.sub(rb"[\d+-]", b"0", word.partition(b".")[2]) for word in last_words]
    if len(shapes) > 3 and len(set(shapes[:-1])) == 1:
        usual, last = shapes[-2:]
        if b"e" in usual and last != usual and usual.startswith(last):
            raise source.cut_short()


def _convert(header: _MarketHeader, body: bytes) -> tuple[NDArray[Any], NDArray[Any], Any]:
    """Have SciPy convert the entries as they are listed: 0-based rows and columns, and values."""
    field = header.field if header.field in ("complex", "pattern") else "real"
    body = re.sub(rb"\n[ \n]*\n", b"\n", body.translate(None, b"+")).lstrip()

    def mmread(layout: str, sizes: str) -> Any:
        head = f"%%MatrixMarket matrix {layout} {field} general\n{sizes}\n"
        return scipy.io.mmread(io.BytesIO(head.encode() + body), spmatrix=False)

    if header.coordinate:
        listed = mmread("coordinate", f"{_ANY_INDEX} {_ANY_INDEX} {header.count}")
        return listed.row, listed.col, None if field == "pattern" else listed.data
    rows, cols = block_positions(header.shape, header.symmetry)
    # One row, not one column: SciPy divides by the number of rows, and the count may be zero.
    return rows, cols, mmread("array", f"1 {header.count}").ravel()


def _check_overflow(source: Source, header: _MarketHeader, body: bytes, entries: Entries) -> None:
    """Refuse a number that became infinite without being written as inf."""
    if entries.values is None or not np.isinf(entries.values).any():
        return
    lines = body.split(b"\n")
    for k in np.flatnonzero(np.isinf(entries.values)):
        number = entries.line_of(int(k))
        if b"inf" not in lines[number - header.line - 1]:
            raise source.error(number, "a number is too large for double precision")
