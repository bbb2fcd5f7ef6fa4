"""The data lines of a Harwell-Boeing file, read one section after another."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hslcompat.io._fortran_format import Format, read_line, read_regular_lines
from hslcompat.io._source import Source, quote

_BLOCK = 2048  # Lines converted at once. An irregular line slows only its own block.


class Cards:
    """A cursor over the lines that follow the header and are not blank."""

    def __init__(self, source: Source, header_lines: int) -> None:
        self._source = source
        lines = [line.rstrip() for line in source.text.split(b"\n")[header_lines:]]
        if b"\t" in source.text:
            lines = [line.expandtabs() for line in lines]
        self._numbers = np.flatnonzero(list(map(bool, lines))) + header_lines + 1
        self._lines = list(filter(None, lines))
        self._next = 0
        self._trimmed = b"\n " not in source.text
        self._ragged = False  # Whether a line so far has stopped short of its last column.

    def read(
        self, count: int, form: Format, what: str
    ) -> tuple[NDArray[Any], Callable[[int], int]]:
        """Read a section of `count` numbers. Give them, and the line of number k."""
        first, per_line = self._next, len(form.starts)
        full, rest = divmod(count, per_line)
        self._next += full + bool(rest)
        if self._next > len(self._lines):
            raise self._source.error(
                self._source.last_line,
                f"the file ends in the {what}: {count:,} in the format {form.text} take "
                f"{self._next - first:,} line(s), and {len(self._lines) - first:,} are left",
            )
        self._check_last_number(first, rest or per_line, form)
        blocks = [np.empty(0, np.int64 if form.is_integer else np.float64)]
        for start in range(first, first + full, _BLOCK):
            blocks.append(self._read_block(start, min(start + _BLOCK, first + full), form, what))
        if rest:
            blocks.append(self._read_line(first + full, rest, form, what))
        return np.concatenate(blocks), lambda k: int(self._numbers[first + k // per_line])

    def finish(self) -> None:
        """Refuse lines that no section has read."""
        if self._next < len(self._lines):
            raise self._source.error(
                self._numbers[self._next],
                "the file goes on after all that its header declares (a file holds one matrix): "
                + quote(self._lines[self._next]),
            )

    def _read_block(self, start: int, stop: int, form: Format, what: str) -> NDArray[Any]:
        block = read_regular_lines(self._lines[start:stop], form)
        if block is not None:
            return block
        count = len(form.starts)
        return np.concatenate([self._read_line(k, count, form, what) for k in range(start, stop)])

    def _read_line(self, k: int, count: int, form: Format, what: str) -> NDArray[Any]:
        try:
            return np.array(read_line(self._lines[k], count, form, self._trimmed))
        except ValueError as error:
            cause = f"in the {what}, format {form.text}: {error}"
            raise self._source.error(self._numbers[k], cause) from None

    def _check_last_number(self, first: int, count: int, form: Format) -> None:
        """Refuse an unfinished last line, in a file whose other lines fill their columns."""
        if first == self._next or self._source.text[-1:].isspace() or self._ragged:
            return
        *others, last = map(len, self._lines[first : self._next])
        self._ragged = any(length < form.end(len(form.starts)) for length in others)
        if last < form.end(count) and not self._ragged:
            if self._next == len(self._lines):
                raise self._source.cut_short()
            self._ragged = True
