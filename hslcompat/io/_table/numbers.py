"""The numbers in the cells of a table, as spreadsheets show them in different countries."""

import re
from collections.abc import Sequence
from decimal import Decimal

from hslcompat.io._fortran_format import parse_format, read_number
from hslcompat.io._source import Source, quote

SPACES = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"

_FREE_FORM = parse_format("(F99.0)")  # It implies neither a decimal point nor a scale.
_PLAIN = re.compile(r"[+-]?[0-9]++(?:\.[0-9]*+)?(?:[eE][+-]?[0-9]{1,2})?")
_ASCII = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}０１２３４５６７８９．＋－％" + SPACES,
    "--'0123456789.+-%" + " " * len(SPACES),
)
_CURRENCY = re.compile(r"(?<![\d., ])[$€£¥] *| *[$€£¥](?=\)?$)")
_NEGATIVE = re.compile(r"\( *([\d.,].*?) *\)|([\d.,].*)-")
# Digits in threes, or in India's twos, before the decimal mark.
_GROUPED = re.compile(
    r"[+-]?[1-9](?:\d{0,2}([.,' ])(?:\d{3}\1)*|\d?(,)(?:\d\d,)+)\d{3}(?=$|[.,]\d*$)"
)
# A comma that is not between digits, or a range or a date, which Fortran would read: 2024-01.
_MALFORMED = re.compile(r"(?<!\d),|,(?!\d)|^[+-]?\d+[+-]")
_MARKS = {".": "point", ",": "comma"}

Row = tuple[int, list[str]]  # A line's number and its cells.


def read_cell(cell: str, mark: str) -> float:
    """Read a cell whose decimal mark is `mark`, or raise ValueError with the cause."""
    if _PLAIN.fullmatch(cell) and len(cell) < 200 and (mark == "." or "." not in cell):
        return float(cell)
    text, sign = _CURRENCY.sub("", cell.translate(_ASCII), count=1), ""
    if negative := _NEGATIVE.fullmatch(text):
        text, sign = negative[1] or negative[2], "-"
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    if (whole := _GROUPED.match(text)) and (separator := whole[1] or whole[2]) != mark:
        text = whole[0].replace(separator, "") + text[whole.end() :]
    if any(other in text for other in _MARKS if other != mark) or _MALFORMED.search(text):
        raise ValueError(f"{show(cell)} is not a number")
    field = (sign + text.replace(mark, ".")).encode()
    try:
        value = read_number(field, _FREE_FORM)
    except ValueError as error:
        raise ValueError(str(error).replace(quote(field), show(cell), 1)) from None
    return float(Decimal(repr(value)).scaleb(-2)) if percent else value


def readings(cell: str) -> dict[str, float]:
    """Give the value of a cell under each decimal mark with which it is a number."""
    found = {}
    for mark in _MARKS:
        try:
            found[mark] = read_cell(cell, mark)
        except ValueError:
            continue
    return found


def is_text(cell: str) -> bool:
    """Tell whether a cell starts with a word."""
    return cell[:1].isalpha() and not readings(cell.replace(",", " ").split()[0])


def decimal_mark(source: Source, rows: Sequence[Row], separator: str) -> str:
    """Find the table's decimal mark from a cell that allows only one, or refuse to guess."""
    if separator != ";" and not any("," in cell for _, cells in rows for cell in cells):
        return "."
    proofs: dict[str, tuple[int, str]] = {}
    doubts: dict[str, tuple[int, str]] = {}
    for number, cells in rows:
        for cell in cells:
            if mark := "," if "," in cell else "." if "." in cell else "":
                found = list(readings(cell))
                if len(found) == 1:
                    proofs.setdefault(found[0], (number, cell))
                elif found:
                    doubts.setdefault(mark, (number, cell))
    if len(proofs) > 1:
        (mark, (first, one)), (other, (number, cell)) = proofs.items()
        raise source.error(
            number,
            f"{show(cell)} has a decimal {_MARKS[other]}, but {show(one)} on line {first} has a "
            f"decimal {_MARKS[mark]}; use the same mark throughout",
        )
    if proofs or not doubts:
        return next(iter(proofs), ".")
    # Semicolons are used where the comma is taken. In a single column they prove nothing.
    if separator == ";" and "." not in doubts and any(len(cells) > 1 for _, cells in rows):
        return ","
    number, cell = doubts["." if separator == ";" and "." in doubts else ","]
    values = " or ".join(f"{value:g}" for value in sorted(readings(cell).values(), key=abs))
    raise source.error(
        number,
        f"{show(cell)} may be {values}; save the numbers without thousands separators, and with "
        "more or fewer than three decimals",
    )


def show(text: str) -> str:
    """Show a cell or a line in a message."""
    return quote(text.encode())
