"""What both ways of reading do with the lines of entries, once these have passed a grammar."""

import io
import re
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any

import scipy.io

from hslcompat.io._entries import (
    Contents,
    Entries,
    ListedMatrix,
    block_positions,
    check_indices,
    check_triangle,
)
from hslcompat.io._matrix_market.header import MarketHeader
from hslcompat.io._source import Source

PLAIN = bytes.maketrans(b"DdQqEINFATY\t\v", b"eeeeeinfaty  ")
TAIL = 2000  # The bytes at the end of a body that `stops_short` looks at.


class _JoinedBlocks(io.RawIOBase):
    """A stream of the bytes in some blocks."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._block = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not (size := self._block.readinto(buffer)):
            self._block = io.BytesIO(next(self._blocks, b""))
            size = self._block.readinto(buffer)
        return size


def stops_short(body: bytes) -> bool:
    """Tell whether the last number stops short of the exponent that all those before it have."""
    lines = body[-TAIL:].translate(PLAIN).split(b"\n")[1:]
    last_words = [line.split()[-1] for line in lines if line.strip()]
    shapes = [re.sub(rb"[\d+-]", b"0", word.partition(b".")[2]) for word in last_words]
    if len(shapes) <= 3 or len(set(shapes[:-1])) > 1:
        return False
    usual, last = shapes[-2:]
    return b"e" in usual and last != usual and usual.startswith(last)


def convert(
    header: MarketHeader, blocks: Iterable[bytes], order: int, line_of: Callable[[int], int]
) -> Entries:
    """Have SciPy convert the entries as they are listed. It refuses an index beyond `order`."""
    field = header.field if header.field in ("complex", "pattern") else "real"

    def mmread(layout: str, sizes: str) -> Any:
        head = f"%%MatrixMarket matrix {layout} {field} general\n{sizes}\n".encode()
        stream = io.BufferedReader(_JoinedBlocks(chain([head], blocks)), 1 << 16)
        return scipy.io.mmread(stream, spmatrix=False)

    if header.coordinate:
        listed = mmread("coordinate", f"{order} {order} {header.count}")
        return Entries(listed.row, listed.col, None if field == "pattern" else listed.data, line_of)
    # One row, not one column: SciPy divides by the number of rows, and the count may be zero.
    values = mmread("array", f"1 {header.count}").ravel()
    rows, cols = block_positions(header.shape, header.symmetry)
    return Entries(rows, cols, values, line_of)


def checked_contents(source: Source, header: MarketHeader, entries: Entries) -> Contents:
    """Refuse entries that do not fit the declared shape and symmetry."""
    check_indices(source, entries.rows, header.shape[0], "row", entries.line_of)
    check_indices(source, entries.cols, header.shape[1], "column", entries.line_of)
    check_triangle(source, entries, header.shape[0], header.symmetry)
    matrix = ListedMatrix(
        source, header.line, header.shape, header.symmetry, entries, keep_zeros=header.coordinate
    )
    return Contents(matrix, None, header.title)
