"""A checked skyline matrix, or its factors, and the kernel's operations on it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cxmlcompat._kernels.protocol import (
    ALIGNMENT,
    DIAGONAL_OUT,
    SHARED_LOWER,
    SHARED_UPPER,
    WIDEST_PANEL,
    Integers,
    Kernel,
    Words,
)
from cxmlcompat.errors import Failure, IError, too_short
from hslcompat._base.arrays import Doubles

_CHUNK = 1 << 16
_ENTRIES_A_CALL = 10**8  # times the vectors; an interrupt is noticed between two calls of `solve`
_HASH_MODULUS = 32749  # the largest prime that fits any integer array of 16 bits


class Profile(NamedTuple):
    """The checked shape of one triangle."""

    ptr: Integers  # 1-based, of 32 or 64 bits
    words: Words  # the same memory, as the kernels take it
    layout: int
    size: int  # of the array of values
    tallest: int
    squares: float  # the sum of the squared heights: about the flops of a factorization
    checksum: int


def read_profile(kernel: Kernel, name: str, pointers: Integers, istore: int, n: int) -> Profile:
    """Check the pointers of a triangle of order n; the argument is called `name`."""
    extra = int(istore == DIAGONAL_OUT)
    if n == 0:
        return Profile(np.ones(extra, np.int64), np.ones(extra, np.int32), istore, 0, 0, 0.0, 0)
    if len(pointers) < n + extra:
        raise too_short(name, len(pointers), n + extra)
    ptr = pointers if len(pointers) == n + extra else pointers[: n + extra]
    words: Any = ptr if ptr.itemsize == 4 else ptr.view(np.int32)
    bad, tallest, squares, checksum = kernel.survey(words, istore, n)
    if bad:
        raise Failure(IError.BAD_POINTER, _pointer_fault(name.upper(), ptr, istore, bad))
    return Profile(ptr, words, istore, ptr.item(-1) - extra, tallest, squares, checksum)


def _pointer_fault(name: str, ptr: Integers, istore: int, bad: int) -> str:
    value = ptr.item(bad - 1)
    if bad == 1:
        return f"{name}(1) = {value}, and must be 1: pointers count from 1"
    before = ptr.item(bad - 2)
    start = f"{name}({bad}) = {value} follows {before}"
    line = bad - (istore == DIAGONAL_OUT)
    if value <= before:
        return f"{start}, and must be greater"
    if istore == SHARED_UPPER and (value - before) % 2 == 0:
        return f"{start}, but with istore = 3 the difference must be odd"
    return f"{start}, so that with istore = {istore} column or row {line} would leave the matrix"


class Envelope:
    """The two triangles of a matrix. A symmetric one, or one in mode 3, has a single array."""

    __slots__ = ("al", "arguments", "au", "kernel", "lower", "n", "names", "symmetric", "upper")

    def __init__(
        self,
        kernel: Kernel,
        n: int,
        profiles: list[Profile],
        values: list[Doubles],
        names: tuple[str, ...],
    ) -> None:
        self.kernel, self.n, self.names = kernel, n, names
        self.upper, self.lower = upper, lower = profiles[0], profiles[-1]
        self.au, self.al = values[0], values[-1]
        shared = upper.layout == SHARED_UPPER
        self.symmetric = len(profiles) == 1 and not shared
        layout = SHARED_LOWER if shared else lower.layout
        self.arguments = (self.au, upper.words, upper.layout, self.al, lower.words, layout, n)

    @property
    def arrays(self) -> list[Doubles]:
        return [self.au] if self.lower is self.upper else [self.au, self.al]

    @property
    def size(self) -> int:
        """The number of stored values."""
        return self.upper.size + (0 if self.lower is self.upper else self.lower.size)

    def fingerprint(self) -> int:
        """Hash the order and the profile to a number from 1 up."""
        return 1 + (self.n + 3 * self.upper.checksum + 5 * self.lower.checksum) % _HASH_MODULUS

    def diagonal(self, count: int) -> Doubles:
        """Copy the first `count` diagonal entries, or pivots."""
        return self.au[self.upper.ptr[:count] - 1]

    def pieces(self, lower: bool) -> Iterator[tuple[int, Doubles]]:
        """Yield AU or AL in pieces, each with its offset. AL's unused diagonal slots read 0."""
        values = self.al if lower else self.au
        for start in range(0, len(values), _CHUNK):
            piece = values[start : start + _CHUNK]
            if lower:
                slots = self.lower.ptr[: self.n]
                first, stop = np.searchsorted(slots, [start + 1, start + len(piece) + 1])
                piece = piece.copy()
                piece[slots[first:stop] - 1 - start] = 0.0
            yield start, piece

    def first_not_finite(self) -> str | None:
        """Name the first entry that is NaN or infinite, as in "AU(7) = nan"."""
        for index, values in enumerate(self.arrays):
            if self.n == 0 or self.kernel.all_finite(values):
                continue
            for start, piece in self.pieces(lower=index == 1):
                if not self.kernel.all_finite(piece):
                    k = int(np.argmin(np.isfinite(piece)))
                    return f"{self.names[index].upper()}({start + k + 1}) = {piece[k]}"
        return None

    def require_finite(self) -> None:
        if entry := self.first_not_finite():
            raise Failure(IError.NOT_FINITE, entry)

    def require_pivots(self, count: int) -> None:
        """Refuse factors with a zero among their first `count` pivots."""
        pivots = self.diagonal(count)
        if not pivots.all():
            row = np.argmin(pivots != 0) + 1
            raise Failure(IError.ZERO_PIVOT, f"the factors have a zero in row {row} of D")

    def groups(self, count: int) -> tuple[int, Doubles]:
        """Choose how many of `count` vectors to solve for at a time, and make room for them."""
        wide = 2 * count > WIDEST_PANEL and self.kernel.register_lanes() == 8
        width = 1 if count < 3 else WIDEST_PANEL if wide else 8
        return width, np.empty(max(width, 2) * ((self.n + 7) & -8) + ALIGNMENT)

    def solve(self, x: Doubles, stride: int, count: int, transposed: bool) -> int:
        """Overwrite vectors in x with solutions, until one is not finite; give the number done."""
        if self.n == 0:
            return count
        done, failed = 0, False
        while left := count - done:
            width, work = self.groups(1 if failed else left)
            number = left - left % width if left > width else left  # The rest may suit another.
            number = min(number, width * (1 + _ENTRIES_A_CALL // (width * len(self.au))))
            rest = x[done * stride :]
            solved = self.kernel.solve(
                *self.arguments, transposed, rest, stride, number, work, width
            )
            done, failed = done + solved, failed or solved < number
            if solved < number and width == 1:
                break
        return done
