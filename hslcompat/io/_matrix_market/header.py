"""The banner, the comments and the line of sizes of a Matrix Market file."""

import re
from dataclasses import dataclass
from enum import Enum

from hslcompat.io._entries import Symmetry, block_count, check_shape
from hslcompat.io._source import Source, decode, quote


class Token(Enum):
    """What a field of an entry holds, in the words of a message."""

    INDEX = "an index (indices are whole numbers from 1)"
    INTEGER = "an integer"
    REAL = "a number"


_BANNER = re.compile(rb"\s*%{1,2}\s*matrixmarket\b", re.IGNORECASE)
_SIZE = rb"\+?+\d{1,18}+"
_VALUE_FIELDS = {
    "real": [Token.REAL],
    "double": [Token.REAL],
    "complex": [Token.REAL, Token.REAL],
    "integer": [Token.INTEGER],
    "unsigned-integer": [Token.INTEGER],
    "pattern": [],
}
_BANNER_WORDS = (
    ("object", ["matrix"]),
    ("format", ["coordinate", "array"]),
    ("field", list(_VALUE_FIELDS)),
    ("symmetry", [symmetry.value for symmetry in Symmetry]),
)


@dataclass(frozen=True)
class MarketHeader:
    """What a file declares."""

    coordinate: bool
    field: str
    symmetry: Symmetry
    shape: tuple[int, int]
    count: int  # Entries that the body must list.
    title: str
    line: int  # The size line.
    end: int  # Offset of the body.

    @property
    def fields(self) -> list[Token]:
        return [Token.INDEX, Token.INDEX] * self.coordinate + _VALUE_FIELDS[self.field]


def recognises(source: Source) -> bool:
    """Tell whether a banner comes before everything but comments."""
    for _, line, _ in source.lines():
        if _BANNER.match(line):
            return True
        if not _is_comment(line):
            break
    return False


def _is_comment(line: bytes) -> bool:
    return line.lstrip().startswith(b"%")


def read_header(source: Source) -> MarketHeader:
    """Read the header of a file that `recognises` accepts."""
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
        return MarketHeader(coordinate, field, symmetry, (rows, cols), count, title, number, end)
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
