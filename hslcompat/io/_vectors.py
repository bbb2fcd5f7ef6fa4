"""Right-hand sides from a file: a matrix file, or a table of plain numbers."""

import os
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hslcompat.io._fortran_format import parse_format, read_number
from hslcompat.io._reader import MAX_BYTES, parse_matrix, read_with
from hslcompat.io._source import Source, quote

_COMMENT = re.compile(rb"(?:[%!]|#(?!N/A|[A-Z]+(?:/0)?[!?])).*")  # but not a spreadsheet's #REF!
_FREE_FORM = parse_format("(F99.0)")  # It implies neither a decimal point nor a scale.
_DECIMAL_COMMA = re.compile(rb"[+-]?\d+,\d+(?:[ED][+-]?\d+)?", re.IGNORECASE)


def read_vectors(path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> NDArray[Any]:
    """Read vectors, as the columns of an array, or raise `MatrixFileError`.

    A matrix file gives its right-hand sides if it has any, and else its matrix. Any other file
    must hold a row of real numbers a line, separated by blanks, commas or semicolons.
    """
    return read_with(_parse, path, max_bytes)


def _parse(source: Source) -> NDArray[Any]:
    if (found := parse_matrix(source)) is None:
        return _table(source)
    if found.rhs is not None:
        return found.rhs
    rows, columns = found.matrix.shape
    source.check_size(None, rows * columns, "entries of vectors", found.matrix.dtype.itemsize)
    return np.asarray(found.matrix.toarray())


def _table(source: Source) -> NDArray[np.float64]:
    lines = enumerate(_COMMENT.sub(b"", source.text).split(b"\n"), start=1)
    filled = [(number, line.strip()) for number, line in lines if line.strip(b" \t,;")]
    if not filled:
        raise source.error(None, "the file holds no numbers")
    if all(_DECIMAL_COMMA.fullmatch(line) for _, line in filled):
        raise source.error(
            filled[0][0],
            f"{quote(filled[0][1])} may be one number with a decimal comma, or two numbers; "
            "use a decimal point, or put a blank after the comma",
        )
    rows = [_row(source, number, line) for number, line in filled]
    for (number, _), row in zip(filled, rows, strict=True):
        if len(row) != len(rows[0]):
            cause = f"it has {len(row)} number(s), but line {filled[0][0]} has {len(rows[0])}"
            raise source.error(number, cause + "; write one row of the vectors a line")
    return np.array(rows)


def _row(source: Source, number: int, line: bytes) -> list[float]:
    """Split at one kind of separator only, so that a decimal comma is not taken for one."""
    separator = b";" if b";" in line else b"," if b"," in line else None
    fields = line.removesuffix(separator or b"").split(separator)
    try:
        return [read_number(field.strip().strip(b'"'), _FREE_FORM) for field in fields]
    except ValueError as error:
        hint = "; use a decimal point" if _DECIMAL_COMMA.search(line) and b"." not in line else ""
        raise source.error(number, f"{error}{hint}") from None
