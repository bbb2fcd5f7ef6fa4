"""What the Numba and Fortran kernels have in common: their calls and the codes they exchange.

A triangle travels as three arguments: its values, its diagonal pointers and a layout code. The
pointers are the caller's own, 1-based and cut to length. They come as 32-bit words, two to a
pointer if they are 64 bits wide, so that neither kind is copied and each kernel has one signature.

*Line* j of a triangle is column j of the upper one or row j of the lower one. A symmetric matrix
passes its upper triangle twice. All arrays are flat and contiguous, and every position in a result
counts from 1, so that 0 can mean "none".

A call that solves takes vectors `width` at a time, where that is 1 or a width of panel. Its `work`
has `ALIGNMENT` elements and max(width, 2) columns, each of n rounded up to a multiple of 8.

Another thread can end a long call, by setting state[OUTCOME] to `INTERRUPTED` or halt[0] to 1. The
results are then of no use.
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

# Entries of `state`: lines finished, why the work ended, and the first small pivot; then, for the
# threads, where the next block to claim starts, and the end of the last that is being written.
FINISHED, OUTCOME, FIRST_SMALL, CLAIMED, TAKEN = 0, 1, 2, 3, 4
# Entries of `pivoting`: pvt_sml, pvt_new, and the last is written with the first small pivot.
THRESHOLD, REPLACEMENT, SMALL_VALUE = 0, 1, 2
# Values of state[OUTCOME].
RUNNING, SMALL_PIVOT, ZERO_PIVOT, OVERFLOW, INTERRUPTED = 0, 1, 2, 3, 4

WIDEST_PANEL = 32
REACHES = (4, 12, 24)  # Each has its own code for the bands in which no line is taller.
NARROW = REACHES[-1]
PANEL_HEIGHT = 3  # the mean height from which a block of lines is worth packing
ALIGNMENT = 8  # doubles of scratch that may be skipped to reach a cache line
CHECKSUM_MASK = 2**30 - 1
EPSILON, TINY = 2.0**-53, 2.0**-1022


class Kernel(Protocol):
    """The module that a backend provides."""

    def survey(self, ptr: Words, layout: int, n: int, /) -> tuple[int, int, float, int]:
        """Return the first bad pointer, and the heights' maximum, sum of squares and hash."""

    def all_finite(self, values: Doubles, /) -> bool:
        """Tell whether no value is NaN or infinite."""

    def register_lanes(self) -> int:
        """Count the doubles in a vector register, 4 or 8, which decides the widths of panels."""

    # fmt: off
    def factor_narrow(
        self, upper: Doubles, upper_ptr: Words, upper_layout: int,
        lower: Doubles, lower_ptr: Words, lower_layout: int, n: int,
        symmetric: bool, policy: int, pivoting: Doubles, state: Integers, reach: int, /,
    ) -> None:
        """Overwrite the lines from state[FINISHED] on with L, D and U.

        No line is taller than `reach`, which is one of `REACHES`.
        """

    def factor_by_panels(
        self, upper: Doubles, upper_ptr: Words, upper_layout: int,
        lower: Doubles, lower_ptr: Words, lower_layout: int, n: int,
        symmetric: bool, begin: int, policy: int, pivoting: Doubles, state: Integers,
        work: Doubles, width: int, /,
    ) -> None:
        """Do the same from line `begin` on, together with any other threads that share `state`.

        Lines whose two panels do not fit in `work`, which is this thread's own, are not packed.
        """

    def solve(
        self, upper: Doubles, upper_ptr: Words, upper_layout: int,
        lower: Doubles, lower_ptr: Words, lower_layout: int, n: int,
        transposed: bool, x: Doubles, stride: int, count: int, work: Doubles, width: int, /,
    ) -> int:
        """Overwrite `count` vectors, `stride` apart, with solutions; return how many are done.

        The work ends at a group with a solution that is not finite, and that group is not written.
        """

    def largest_sum(
        self, upper: Doubles, upper_ptr: Words, upper_layout: int,
        lower: Doubles, lower_ptr: Words, lower_layout: int, n: int,
        transposed: bool, work: Doubles, /,
    ) -> float:
        """Give the infinity norm of the matrix or its transpose. `work` has n elements."""

    def estimate(
        self, upper: Doubles, upper_ptr: Words, upper_layout: int,
        lower: Doubles, lower_ptr: Words, lower_layout: int, n: int,
        transposed: bool, left: Doubles, right: Doubles, norms: Doubles,
        vectors: Doubles, work: Doubles, halt: Integers, width: int, /,
    ) -> None:
        """Fill `norms` with estimates of the 1-norm of diag(left) inv(A) diag(right), or infinity.

        `left` and `right` are empty, or have n weights for each norm. `vectors` is scratch, of
        2 n `width` elements.
        """

    def refine(
        self, upper: Doubles, upper_ptr: Words, upper_layout: int,
        lower: Doubles, lower_ptr: Words, lower_layout: int, n: int,
        transposed: bool, au: Doubles, al: Doubles, itmax: int, fresh: bool, b: Doubles,
        stride: int, x: Doubles, slack: Doubles, figures: Doubles,
        vectors: Doubles, work: Doubles, halt: Integers, width: int, /,
    ) -> bool:
        """Improve the solutions in x, or if `fresh` first find them; tell whether all are finite.

        The triangles hold the factors of the matrix in `au` and `al`. The right sides are `stride`
        apart. `slack` receives |r| plus its rounding errors for each, and `figures` three runs: the
        backward errors, the steps taken, and max |x|. `vectors` has n (3 + `width`) elements.
        """
    # fmt: on
