"""Fortran formats such as ``(1P,5D16.9)``, and the numbers on lines written with them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hslcompat.io._source import quote

_MAX_LENGTH = 100_000  # Of a line, and of a format with its groups written out.
_GROUP = re.compile(r"(\d{0,5})\(([^()]*)\)")
_ITEM = re.compile(
    r"(?P<scale>[+-]?\d{1,3})P|(?P<skip>\d{1,5})X|,|:|BN|S[PS]?"
    r"|(?P<repeat>\d{0,5})(?P<letter>E[SN]?|[IFDG])(?P<width>\d{1,3})"
    r"(?:\.(?P<decimals>\d{1,3})(?:E\d)?)?(?=[,:]|$)"
)
_INTEGER = re.compile(rb" *[+-]?\d{1,18} *")
# Old compilers wrote a blank for an exponent's plus sign, and all omit the letter before 3 digits.
_REAL = re.compile(
    rb" *(?P<digits>[+-]?(?:\d++\.?\d*+|\.\d++))"
    rb"(?:(?:[EDQ]|(?=[+-]))(?P<sign>[ +-]?) ?(?P<exponent>\d{1,4}))? *",
    re.IGNORECASE,
)
_NOT_FINITE = re.compile(rb" *[+-]?(?:inf|infinity|nan) *", re.IGNORECASE)
_EXPONENT_LETTERS = bytes.maketrans(b"DdQqe", b"EEEEE")
_CARD, _CARD_DATA = 80, 72  # A punched card may have a sequence number after its data.


@dataclass(frozen=True)
class Format:
    """Fields of one kind, which start in the given 0-based columns of each line."""

    text: str
    starts: tuple[int, ...]
    letter: str
    width: int
    decimals: int
    scale: int

    @property
    def is_integer(self) -> bool:
        """Whether the fields hold integers."""
        return self.letter == "I"

    def end(self, count: int) -> int:
        """Give the length of a line of `count` fields."""
        return self.starts[count - 1] + self.width


def parse_format(text: str) -> Format:
    """Parse a format in upper case and without blanks, or raise ValueError with the cause."""
    items = _without_groups(text)
    starts: list[int] = []
    kinds = set()
    position = column = scale = 0
    while position < len(items):
        if not (item := _ITEM.match(items, position)):
            raise ValueError("it is not a list of I, E, D, F or G fields")
        position = item.end()
        scale = int(item["scale"] or scale)
        column += int(item["skip"] or 0)
        if item["letter"]:
            width, repeat = int(item["width"]), int(item["repeat"] or 1)
            kinds.add((item["letter"], width, int(item["decimals"] or 0), scale))
            starts += [column + k * width for k in range(repeat)]
            column += repeat * width
        if max(column, len(starts)) > _MAX_LENGTH:
            raise ValueError("its lines would be absurdly long")
    if len(kinds) != 1 or not starts:
        raise ValueError("it must have fields, all of one kind")
    return Format(text, tuple(starts), *kinds.pop())


def _without_groups(text: str) -> str:
    """Write out each repeated group, innermost first."""
    while group := _GROUP.search(text):
        repeat = int(group[1] or 1)
        if len(text) + repeat * (len(group[2]) + 1) > _MAX_LENGTH:
            raise ValueError("its lines would be absurdly long")
        text = text[: group.start()] + f",{group[2]}" * repeat + "," + text[group.end() :]
    return text


def read_number(field: bytes, form: Format) -> float:
    """Read one field as Fortran does, or raise ValueError with the cause."""
    if form.is_integer:
        if not _INTEGER.fullmatch(field):
            raise ValueError(f"{quote(field)} is not an integer")
        return int(field)
    if not (parts := _REAL.fullmatch(field)):
        if not _NOT_FINITE.fullmatch(field):
            raise ValueError(f"{quote(field)} is not a number")
        return float(field)
    digits = parts["digits"]
    # The scale factor applies only to a field that has no exponent.
    exponent = int(parts["sign"] + parts["exponent"]) if parts["exponent"] else -form.scale
    if b"." not in digits and form.decimals and digits.strip(b"+-0"):
        if form.letter != "F":
            raise ValueError(
                f"{quote(field)} has no decimal point, so Fortran would divide it by "
                f"1e{form.decimals} and C would not; add the point"
            )
        exponent -= form.decimals
    value = float(b"%be%d" % (digits, exponent))
    if math.isinf(value):
        raise ValueError(f"{quote(field)} is too large for double precision")
    return value


def read_line(line: bytes, count: int, form: Format, trimmed: bool) -> list[float]:
    """Read `count` numbers from a line, or raise ValueError with the cause.

    `trimmed` says that the file's lines have lost their leading blanks.
    """
    fault = None
    for fields in _ways_to_cut(line, count, form, trimmed):
        try:
            return [read_number(field, form) for field in fields]
        except ValueError as error:
            fault = fault or error
    raise fault or ValueError(f"expected {count} number(s), found {quote(line)}")


def _ways_to_cut(line: bytes, count: int, form: Format, trimmed: bool) -> Iterator[list[bytes]]:
    """Yield the ways to see `count` fields in a line that has no trailing blanks."""
    if len(words := line.split()) == count:
        yield words
    end, ends = form.end(count), [start + form.width for start in form.starts]
    aligned = [line]
    if trimmed:
        aligned.insert(0, line.rjust(next((e for e in ends if e >= len(line)), 0)))
    if ends[-1] <= _CARD_DATA < len(line) <= _CARD:
        aligned.append(line[:_CARD_DATA].rstrip())
    for text in aligned:
        if len(text) in ends[count:]:  # Fortran ignores leftover fields, and old files have them.
            text = text[:end]
        # A real number may stop short of its field's end, as "0.0" does in old files.
        if len(text) == end or (not form.is_integer and end - form.width < len(text) < end):
            fields = [text[start : start + form.width] for start in form.starts[:count]]
            if b"".join(fields).replace(b" ", b"") == text.replace(b" ", b""):
                yield fields


def read_regular_lines(lines: list[bytes], form: Format) -> NDArray[Any] | None:
    """Read many full lines at once, as `read_line` would. Give None if they are not regular."""
    text = b"".join(lines).translate(_EXPONENT_LETTERS)
    if text.translate(None, b" +-0123456789" if form.is_integer else b" +-0123456789.E"):
        return None
    count = len(form.starts)
    with suppress(ValueError, OverflowError):
        if form.end(count) == count * form.width and set(map(len, lines)) == {form.end(count)}:
            return _convert(np.frombuffer(text, f"S{form.width}"), form)
        if all(len(line.split()) == count for line in lines):
            words = b" ".join(lines).translate(_EXPONENT_LETTERS).split()
            if max(map(len, words)) <= _CARD:
                return _convert(np.array(words), form)
    return None


def _convert(fields: NDArray[np.bytes_], form: Format) -> NDArray[Any]:
    """Convert with NumPy, and with `read_number` those fields that Fortran reads in its own way."""
    if form.is_integer:
        return fields.astype(np.int64)
    special = (np.strings.find(fields, b".") < 0) | (np.strings.find(fields, b"E ") >= 0)
    if form.scale:
        special |= np.strings.find(fields, b"E") < 0
    values = np.empty(fields.size)
    with np.errstate(over="ignore", under="ignore"):
        values[~special] = fields[~special].astype(np.float64)
    special |= ~np.isfinite(values, where=~special, out=np.zeros_like(special))
    values[special] = [read_number(field, form) for field in fields[special].tolist()]
    return values
