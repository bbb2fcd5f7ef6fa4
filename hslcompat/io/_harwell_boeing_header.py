"""The four or five header lines of a Harwell-Boeing or Rutherford-Boeing file."""

import re
from dataclasses import dataclass
from itertools import islice

from hslcompat.io._entries import Symmetry, check_shape
from hslcompat.io._fortran_format import Format, parse_format
from hslcompat.io._source import Source, decode, quote

_DATA_COLUMNS = 72  # The rest of a card is a key or a sequence number.
_TYPE_LINE = re.compile(rb"\s*([A-Z]{3})\s+[+-]?\d", re.IGNORECASE)
_TYPE = re.compile("[RCIPQ][URSZH][AE]")
_COUNTS_LINE = re.compile(rb"\s*\d+\s+\d+\s+\d")
_RHS_LINE = re.compile(rb"\s*([A-Z])([A-Z ]?)([A-Z]?)(.*)")
_FORMAT = re.compile(r"\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)")
_SYMMETRIES = {
    "U": Symmetry.GENERAL,
    "R": Symmetry.GENERAL,
    "S": Symmetry.SYMMETRIC,
    "Z": Symmetry.SKEW,
    "H": Symmetry.HERMITIAN,
}


@dataclass(frozen=True)
class RightHandSides:
    """What the fifth line declares."""

    like_matrix: bool  # Sparse or elemental, as the matrix is, and not full.
    count: int
    indices: int
    extras: tuple[str, ...]  # The names of the sections of full vectors that follow.
    form: Format


@dataclass(frozen=True)
class Header:
    """A header. In an elemental file, the `columns` are the elements."""

    title: str
    is_complex: bool
    symmetry: Symmetry
    elemental: bool
    rows: int
    columns: int
    indices: int
    element_values: int
    pointer_form: Format
    index_form: Format
    value_form: Format | None  # None for a pattern.
    rhs: RightHandSides | None
    type_line: int
    last_line: int


def first_lines(source: Source) -> list[tuple[int, bytes]]:
    """Give up to five numbered lines from the title on, or none if this is another format."""
    lines = [(number, line) for number, line, _ in islice(source.lines(), 5)]
    for candidate in (lines, [(1, b""), *lines[:4]]):  # The title may be blank.
        if len(candidate) > 2 and (found := _TYPE_LINE.match(candidate[2][1])):
            # A table's title may have a line such as "Run 3", but not under a line of counts.
            is_type = _TYPE.fullmatch(found[1].decode().upper())
            if is_type or _COUNTS_LINE.match(candidate[1][1]):
                return candidate
    return []


def read_header(source: Source) -> Header:
    """Read the header of a file in which `first_lines` finds one."""
    title, counts, (type_line, type_text), *rest = first_lines(source)
    # Of the line counts, only whether there are right-hand sides matters. The others follow
    # from the sizes and formats, and published files have them wrong.
    rhs_lines = _integers(source, *counts, "4 or 5 counts of lines", 3, 5)[4]
    field, symmetry, elemental = _read_type(source, type_line, type_text)
    sizes = type_text.replace(type_text.split()[0], b"   ", 1)
    what = "the numbers of rows, columns and entries"
    rows, columns, indices, element_values = _integers(source, type_line, sizes, what, 3, 4)
    check_shape(source, type_line, (rows, rows if elemental else columns), symmetry)
    if not rest:
        raise source.error(type_line, "the file ends before the line of formats")
    has_values = field not in "PQ"
    has_rhs = rhs_lines > 0 or (len(rest) > 1 and rest[1][1].lstrip()[:1] in b"FMfm")
    forms = _read_formats(source, *rest[0], 2 + (has_values or has_rhs))
    if has_rhs and len(rest) < 2:
        raise source.error(rest[0][0], "the file ends before the line on right-hand sides")
    return Header(
        title=decode(title[1]).expandtabs()[:_DATA_COLUMNS].strip().removesuffix("|").rstrip(),
        is_complex=field == "C",
        symmetry=symmetry,
        elemental=elemental,
        rows=rows,
        columns=columns,
        indices=indices,
        element_values=element_values,
        pointer_form=forms[0],
        index_form=forms[1],
        value_form=forms[2] if has_values else None,
        rhs=_read_rhs_line(source, *rest[1], rows, forms[-1]) if has_rhs else None,
        type_line=type_line,
        last_line=rest[has_rhs][0],
    )


def _integers(
    source: Source, number: int, line: bytes, what: str, least: int, most: int
) -> list[int]:
    """Read from `least` to `most` counts. Those left out are zero."""
    words = line[:_DATA_COLUMNS].split()
    if not least <= len(words) <= most or not all(re.fullmatch(rb"\d{1,18}", w) for w in words):
        raise source.error(number, f"expected {what}, found {quote(line)}")
    return [int(word) for word in words] + [0] * (most - len(words))


def _read_type(source: Source, number: int, line: bytes) -> tuple[str, Symmetry, bool]:
    code = line.split()[0].decode().upper()
    if not _TYPE.fullmatch(code):
        raise source.error(
            number,
            f"{code} is not a matrix type: its letters must be one of R, C, I, P, Q, "
            "one of U, R, S, Z, H, and A or E",
        )
    if code[1:] == "RE":
        raise source.error(number, f"rectangular elements (type {code}) are not supported")
    return code[0], _SYMMETRIES[code[1]], code[2] == "E"


def _read_formats(source: Source, number: int, line: bytes, needed: int) -> list[Format]:
    texts = _FORMAT.findall("".join(decode(line[:1000]).upper().split()))
    if not needed <= len(texts) <= 4:
        cause = f"expected {needed} Fortran formats in parentheses, found {quote(line)}"
        raise source.error(number, cause)
    forms = []
    for text in texts:
        try:
            forms.append(parse_format(text))
        except ValueError as error:
            cause = f"the format {quote(text.encode())} cannot be used: {error}"
            raise source.error(number, cause) from None
    if not (forms[0].is_integer and forms[1].is_integer):
        raise source.error(number, "pointers and indices must have I formats")
    return forms


def _read_rhs_line(
    source: Source, number: int, line: bytes, rows: int, form: Format
) -> RightHandSides:
    parts = _RHS_LINE.fullmatch(line.upper())
    if not parts or parts[1] not in b"FM":
        cause = f"expected F or M and the number of right-hand sides, found {quote(line)}"
        raise source.error(number, cause)
    what = "the numbers of right-hand sides and of their indices"
    count, indices = _integers(source, number, b" " * parts.start(4) + parts[4], what, 1, 2)
    source.check_size(number, max(rows, 1) * count, "entries of right-hand sides", each=16)
    letters = parts[2] + parts[3]
    extras = [(b"G", "starting guesses"), (b"X", "exact solutions")]
    names = tuple(name for letter, name in extras if letter in letters)
    return RightHandSides(parts[1] == b"M", count, indices, names, form)
