"""Find the separator of a table, and cut its rows into cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hslcompat.io._source import Source
from hslcompat.io._table.lines import NumberedLine, headings_and_rows
from hslcompat.io._table.numbers import SPACES, Row, is_text, readings, show

_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_UNIT = re.compile(r"\([^()]*\)|\[[^][]*\]")
_LIST_COMMA = re.compile(r"(?<!\d),|,(?!\d)")  # One that cannot be inside a number.
_THOUSANDS = re.compile(rf"(?<![\w.,])[1-9]\d{{0,2}}(?:[{SPACES}]\d{{3}})+(?!\d)|[{SPACES}][%€]")


@dataclass(frozen=True)
class Cells:
    """A table's text. The `separator` is a blank if any run of blanks separates cells."""

    headings: list[NumberedLine]
    rows: list[Row]
    separator: str

    def names(self, column: int) -> list[str]:
        """Give the cells above a column, from the headings that have one for every column."""
        return [header[column] for header in self._headers if column < len(header)]

    @cached_property
    def _headers(self) -> list[list[str]]:
        widths = [len(row) for _, row in self.rows]
        least, most = min(widths), max(widths)
        cut = (_split(text, self.separator) for _, text in self.headings)
        return [cells for cells in cut if len(cells) >= least and not any(cells[most:])]


def read_cells(source: Source, length: int) -> Cells:
    """Cut up a table that should hold vectors of this length."""
    headings, data = headings_and_rows(source, length)
    declared = _SEPARATOR_LINE.fullmatch(headings[0][1]) if headings else None
    data = _without_outer_quotes(_with_plain_blanks(data))
    separator = declared[1] if declared else _separator(data)
    rows = [(number, _split(text, separator)) for number, text in data]
    cells = Cells(headings[bool(declared) :], rows, separator)
    if not declared and (len(data) > 1 or length == 1):
        _check_not_one_column(source, cells, data)
    if cells.headings:
        _check_header(source, cells)
    return cells


def _check_header(source: Source, cells: Cells) -> None:
    """Refuse a last heading that is plainly a header, if its names do not match the columns."""
    (number, text), rows = cells.headings[-1], [row for _, row in cells.rows]
    names, widths = _split(_UNIT.sub("", text), cells.separator), [len(row) for row in rows]
    count, width = len(names), min(widths)
    if count == width - 1 and counts_rows([row[0] for row in rows]):
        remedy = "delete the first column if it numbers the rows, or else name every column"
    elif count < width and cells.separator == "," and re.search(r",\S", _UNIT.sub("", text)):
        remedy = "name every column, and save the numbers without thousands separators"
    elif cells.separator == " " and (count := len(re.findall(r"[^\t]+", text))) > max(widths):
        remedy = "write 0 in each empty cell"
    else:
        return
    raise source.error(number, f"{show(text)} has {count} name(s) for {width} numbers; {remedy}")


def counts_rows(column: Sequence[str]) -> bool:
    """Tell whether at least three cells count up from 0 or 1."""
    start = int(column[0] != "0")
    return len(column) > 2 and all(cell == str(k) for k, cell in enumerate(column, start))


def _with_plain_blanks(data: list[NumberedLine]) -> list[NumberedLine]:
    """Make no-break spaces blanks, unless all those between numbers mark thousands."""
    rests = (_THOUSANDS.sub("", text.strip()) for _, text in data if not text.isascii())
    if not any(space in rest for rest in rests for space in SPACES):
        return data
    return [(number, re.sub(f"[{SPACES}]", " ", text)) for number, text in data]


def _without_outer_quotes(data: list[NumberedLine]) -> list[NumberedLine]:
    """Open the rows of a table that a spreadsheet took for one column of text."""
    if all(_QUOTED.fullmatch(text.strip()) for _, text in data):
        inner = [(number, text.strip()[1:-1]) for number, text in data]
        if not all(readings(text.strip()) for _, text in inner):
            return inner
    return data


def _separator(data: list[NumberedLine]) -> str:
    """Choose one separator for all the rows, so that a decimal comma is not taken for one."""
    bare = [_QUOTED.sub('""', text) for _, text in data]
    if any(";" in text for text in bare):
        return ";"
    commas = [text for text in bare if "," in text]
    if any(map(_LIST_COMMA.search, commas)):
        return ","
    if _has_tab_cells(data):
        return "\t"
    return "," if any(not re.search("[ \t]", text.strip()) for text in commas) else " "


def _has_tab_cells(data: list[NumberedLine]) -> bool:
    """Tell a spreadsheet's tabs, as many on every line, from those that only line numbers up."""
    if "\t" not in data[0][1] or len({text.count("\t") for _, text in data}) > 1:
        return False
    cells = (cell for _, text in data for cell in _split(text, "\t"))
    divisible = [cell for cell in cells if " " in cell or "," in cell]
    between_cells = any("\t" in text.strip() for _, text in data)
    return not divisible or (between_cells and all(is_text(c) or readings(c) for c in divisible))


def _split(text: str, separator: str) -> list[str]:
    """Cut a line at the separator, or at blanks if it has none and is not a single number."""
    if separator == " " or not (separator in text or "," in text or readings(text.strip(' "'))):
        cells = re.findall(r'"[^"]*"|[^ \t\v]+', text)
    elif '"' in text:
        mark = re.escape(separator)
        cells = re.findall(rf'(?:^|{mark})((?:"[^"]*"|[^{mark}])*+)', " " + text)
    else:
        cells = text.split(separator)
    return [cell.strip().strip('"').strip() for cell in cells]


def _check_not_one_column(source: Source, cells: Cells, data: list[NumberedLine]) -> None:
    """Refuse rows that may be single numbers, or whose commas may separate numbers."""
    lines = [(number, text.strip()) for number, text in data]
    if cells.separator == ";":  # Matlab ends the row 1,5 with a semicolon.
        lines = [(number, text.removesuffix(";")) for number, text in lines]
    mark = " " if cells.separator == " " else ","
    cut = next(((number, text) for number, text in lines if mark in text), None)
    if cut is None or cells.separator == "\t":
        return
    header = _UNIT.sub("", cells.headings[-1][1]).strip() if cells.headings else ""
    # A header that is cut in the same way settles it, unless it may be one name, as "Load, kN" is.
    if cells.names(1) and mark in header and ", " not in header:
        return
    marks = {".", ","}
    for _, text in lines:
        if not (marks := marks & readings(text).keys()):
            return
    number, text = cut
    if mark == ",":
        raise source.error(
            number,
            f"{show(text)} may be one number with a comma in it, or several numbers; put the line "
            "sep=; at the top of the file if it is one, or else the line sep=,",
        )
    # Blanks between whole numbers are common, so they need a further sign to be doubted.
    if len(header.split()) == 1 or any(re.search(r" 0\d|[,%]", text) for _, text in lines):
        raise source.error(
            number,
            f"{show(text)} may be one number with a blank in it, or several numbers; put the line "
            "sep=; at the top of the file if it is one, or else separate them by semicolons",
        )
