"""What the Numba and Fortran kernels have in common: their calls and the codes they exchange.

A triangle travels as three arguments: its values, its diagonal pointers and a layout code. The
pointers are the caller's own, 1-based and cut to length. They come as 32-bit words, two to a
pointer if they are 64 bits wide, so that neither kind is copied and each kernel has one signature.

*Line* j of a triangle is column j of the upper one or row j of the lower one. A symmetric matrix
passes its upper triangle twice. All arrays are flat and contiguous, and every position in a result
counts from 1, so that 0 can mean "none".
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.arrays import Doubles

Integers = NDArray[np.int64]
Words = NDArray[np.int32]

# Layouts. The first three are the values of istore; in mode 3 both triangles share one array.
PROFILE_IN, DIAGONAL_OUT, SHARED_UPPER, SHARED_LOWER = 1, 2, 3, 4

# What to do about a small pivot: the values of ipvt.
STOP, CONTINUE, REPLACE = 0, 1, 2

# Entries of `state`: lines finished, why the work ended, and the first small pivot.
FINISHED, OUTCOME, FIRST_SMALL = 0, 1, 2
# Entries of `pivoting`: pvt_sml, pvt_new, and the last is written with the first small pivot.
THRESHOLD, REPLACEMENT, SMALL_VALUE = 0, 1, 2
# Values of state[OUTCOME].
RUNNING, SMALL_PIVOT, ZERO_PIVOT, OVERFLOW, ABANDONED = 0, 1, 2, 3, 4

WIDEST_PANEL = 32
CHECKSUM_MASK = 2**30 - 1


class Kernel(Protocol):
    """The module that a backend provides."""

    def survey(self, ptr: Words, layout: int, n: int, /) -> tuple[int, int, float, int]:
        """Return the first bad pointer, and the heights' maximum, sum of squares and hash."""

    def all_finite(self, values: Doubles, /) -> bool:
        """Tell whether no value is NaN or infinite."""

    def factor(
        self,
        upper: Doubles,
        upper_ptr: Words,
        upper_layout: int,
        lower: Doubles,
        lower_ptr: Words,
        lower_layout: int,
        n: int,
        symmetric: bool,
        begin: int,
        policy: int,
        pivoting: Doubles,
        state: Integers,
        work: Doubles,
        worker: int,
        workers: int,
        /,
    ) -> None:
        """Overwrite lines begin.. with L, D and U; `work` is scratch, and bounds the panels."""

    def solve(
        self,
        upper: Doubles,
        upper_ptr: Words,
        upper_layout: int,
        lower: Doubles,
        lower_ptr: Words,
        lower_layout: int,
        n: int,
        transposed: bool,
        x: Doubles,
        stride: int,
        count: int,
        work: Doubles,
        /,
    ) -> int:
        """Overwrite `count` vectors, `stride` apart, with solutions; return how many are done.

        The work ends at a solution that is not finite, which is not written. `work` has 8 elements
        and at least 2 columns, each of n rounded up to a multiple of 8.
        """

    def multiply(
        self,
        upper: Doubles,
        upper_ptr: Words,
        upper_layout: int,
        lower: Doubles,
        lower_ptr: Words,
        lower_layout: int,
        n: int,
        transposed: bool,
        x: Doubles,
        count: int,
        product: Doubles,
        magnitude: Doubles,
        /,
    ) -> None:
        """Add A x to `product` and |A| |x| to `magnitude`, whose rows run as a line is stored."""
