"""Choose the columns of a table that are vectors, and say what was left out."""

import re
from itertools import zip_longest

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.io._source import Source, decode
from hslcompat.io._table.cells import Cells, counts_rows, read_cells
from hslcompat.io._table.numbers import decimal_mark, is_text, read_cell, show

_ROW_NUMBERS = re.compile(
    r"(?:#|unnamed: 0|i|index|idx|id|no|nr"
    r"|(?:row|node|dof|eq|equation)(?:[ _]?(?:#|id|no|nr|number))?)\.?",
    re.IGNORECASE,
)
_MAYBE_WHOLE = re.compile(r"\D?(?:0|[1-9]\d{0,2}(?:\.\d{3})?)")
_REMEDIES = (
    (r"%", "delete the blank before a percent sign, and start a comment with ' #'"),
    (r"[$€£¥ ]*[-–—][$€£¥ ]*$", "write 0 for zero"),
    (r"#", "correct the cell in the spreadsheet"),
    (r"[^\W\d_]|.*[^\W\d_]{2}", "delete labels and units, and start a remark with #"),
)


def read_table(source: Source, length: int) -> tuple[Array, list[str]]:
    """Read a table that should hold vectors of this length. Give it, and notes on the reading."""
    cells = _with_numbered_header(read_cells(source, length))
    mark = decimal_mark(source, cells.rows, cells.separator)
    columns = list(zip_longest(*(row for _, row in cells.rows), fillvalue=""))
    notes = _heading_notes(cells) + _gap_notes(source, cells) + _mark_notes(columns, mark)
    left_out = _columns_without_numbers(source, cells, columns)
    chosen = [j for j in range(len(columns)) if j not in left_out]
    values = np.array([_read_row(source, cells, k, chosen, mark) for k in range(len(cells.rows))])
    if len(chosen) > 1 and _numbers_rows(source, cells, cells.names(chosen[0]), values[:, 0]):
        left_out[chosen[0]], values = "numbers the rows", values[:, 1:]
    elif len(chosen) > 1 and counts_rows(columns[chosen[0]]):
        notes.append(f"column {chosen[0] + 1} counts the rows, but was taken as a right side")
    notes += [f"column {j + 1} {left_out[j]} and was left out" for j in sorted(left_out)]
    return values, notes


def _columns_without_numbers(
    source: Source, cells: Cells, columns: list[tuple[str, ...]]
) -> dict[int, str]:
    """Find the empty columns that have no name, and the columns of text under a header."""
    found = {}
    for j, column in enumerate(columns):
        names = cells.names(j)
        if not any(column):
            if names and names[-1]:
                cause = f"column {j + 1} is headed {show(names[-1])} but is empty"
                raise source.error(cells.headings[-1][0], f"{cause}; fill it, or delete it")
            found[j] = "is empty"
        elif names and all(map(is_text, filter(None, column))):
            found[j] = "holds text"
    return found


def _with_numbered_header(cells: Cells) -> Cells:
    """Take the line ``,0,1`` as a header. pandas writes it above columns that have no names."""
    (number, first), *rest = cells.rows
    numbered = ["", *map(str, range(len(first) - 1))]
    if first != numbered or not rest or rest[0][1][0] != "0":
        return cells
    return Cells([*cells.headings, (number, cells.separator.join(first))], rest, cells.separator)


def _heading_notes(cells: Cells) -> list[str]:
    if not cells.headings:
        return []
    (first, _), (last, text) = cells.headings[0], cells.headings[-1]
    if first == last:
        return [f"line {last} ({show(text)}) was taken as a heading"]
    return [f"lines {first} to {last} (ending in {show(text)}) were taken as headings"]


def _gap_notes(source: Source, cells: Cells) -> list[str]:
    """Mention the first row of empty cells among the others, which may have been meant as zeros."""
    used = {number for number, _ in cells.rows}
    skipped = [number for number in range(min(used), max(used)) if number not in used]
    lines = decode(source.typed).split("\n") if skipped else []
    empty = [number for number in skipped if re.fullmatch(r" *[,;\t][,;\s]*", lines[number - 1])]
    return [f"line {number} has only empty cells and was left out" for number in empty[:1]]


def _mark_notes(columns: list[tuple[str, ...]], mark: str) -> list[str]:
    """Mention a decimal comma, or a column like 950 and 1.200, which no fixed format gives."""
    if mark == ",":
        return ["the decimal mark is a comma"]
    for column in columns:
        if all(map(_MAYBE_WHOLE.fullmatch, column)) and any("." not in cell for cell in column):
            for cell in (cell for cell in column if "." in cell and cell.endswith("0")):
                return [f"the point in {show(cell)} was taken as a decimal point"]
    return []


def _read_row(source: Source, cells: Cells, k: int, chosen: list[int], mark: str) -> list[float]:
    """Read the cells of row k in the chosen columns."""
    (number, row), (first, first_row) = cells.rows[k], cells.rows[0]
    values = [_read(source, number, row[j], mark) for j in chosen if j < len(row) and row[j]]
    if len(values) == len(chosen):
        return values
    if len(row) > chosen[-1]:
        column = next(j for j in chosen if not row[j]) + 1
        raise source.error(number, f"the cell in column {column} is empty; write 0 for zero")
    if k == 0:  # Blame the later of two lines that differ.
        number, row = next(line for line in cells.rows if any(line[1][len(row) :]))
        for cell in filter(None, row):
            _read(source, number, cell, mark)
    found, expected = (sum(map(bool, line)) for line in (row, first_row))
    cause = f"it has {found} number(s), but line {first} has {expected}"
    raise source.error(number, cause + "; write one row of the vectors a line")


def _read(source: Source, number: int, cell: str, mark: str) -> float:
    try:
        return read_cell(cell, mark)
    except ValueError as error:
        remedies = (f"; {remedy}" for pattern, remedy in _REMEDIES if re.match(pattern, cell))
        raise source.error(number, f"{error}{next(remedies, '')}") from None


def _numbers_rows(source: Source, cells: Cells, names: list[str], column: Array) -> bool:
    """Tell whether the first column counts the rows. Refuse one that names them in another way."""
    if not names or (names[-1] and not any(map(_ROW_NUMBERS.fullmatch, names))):
        return False
    wrong = np.flatnonzero(column != np.arange(column.size) + (column[0] != 0))
    if wrong.size and np.array_equal(column, column.round()):
        raise source.error(
            cells.rows[wrong[0]][0],
            f"the first column seems to number the rows, but {column[wrong[0]]:.0f} "
            "is out of sequence; put the rows in the matrix's order and delete that column, or "
            "give it another name if it is a right side",
        )
    return not wrong.size
