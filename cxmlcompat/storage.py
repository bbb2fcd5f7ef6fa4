"""Skyline storage, to and from scipy.sparse."""

from typing import Any, Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from cxmlcompat._envelope.matrix import read_profile
from cxmlcompat._envelope.plan import EnvelopePlan
from cxmlcompat._kernels.choice import active_kernel
from cxmlcompat._kernels.protocol import DIAGONAL_OUT, SHARED_UPPER, Integers
from cxmlcompat.errors import Failure, too_short
from hslcompat._base.arguments import integer, integer_array, real_array
from hslcompat._base.arrays import Doubles
from hslcompat._base.pickles import Versioned

__all__ = ["Skyline"]


class Skyline(Versioned):
    """A square matrix in skyline storage: the arguments that the routines take for it.

    `from_sparse` makes one from a matrix. The constructor takes existing arrays, and shares
    them if they are contiguous doubles.

    Parameters
    ----------
    n : int
    au, iaudiag : array_like
        The upper triangle, or with istore = 3 the whole matrix, and its 1-based diagonal pointers.
    al, ialdiag : array_like, optional
        The lower triangle of an unsymmetric matrix, with istore = 1 or 2.
    istore : {1, 2, 3}

    Attributes
    ----------
    n, istore, au, iaudiag, nau, al, ialdiag, nal
        As the routines take them. Where there is no AL, `al` and `ialdiag` are empty.
    symmetric : bool
        True for the DSSKY routines, and False for the DUSKY ones.
    order : ndarray
        Row k of the stored matrix is row `order[k]` of the given one, both counted from 0.

    Examples
    --------
    >>> s = Skyline.from_sparse([[2, 0, -1], [0, 3, 0], [-1, 0, 4]])
    >>> s.au, s.iaudiag
    (array([ 2.,  3., -1.,  0.,  4.]), array([1, 2, 5], dtype=int32))
    >>> s.to_sparse().nnz
    5
    """

    def __init__(
        self,
        n: int,
        au: ArrayLike,
        iaudiag: ArrayLike,
        al: ArrayLike | None = None,
        ialdiag: ArrayLike | None = None,
        *,
        istore: int = 1,
    ) -> None:
        self.n, self.istore = integer("n", n), _storage_mode(istore)
        if self.n < 0:
            raise ValueError(f"n cannot be negative, got {n}")
        has_lower = self.istore != SHARED_UPPER and (al is not None or ialdiag is not None)
        self.symmetric = not has_lower and self.istore != SHARED_UPPER
        self.au, self.iaudiag = self._checked("au", au, "iaudiag", iaudiag)
        self.al: Doubles = np.empty(0)
        self.ialdiag: NDArray[Any] = np.empty(0, np.int32)
        if has_lower:
            self.al, self.ialdiag = self._checked("al", al, "ialdiag", ialdiag)
        self.order: NDArray[np.intp] = np.arange(self.n)

    def _checked(
        self, name: str, values: Any, ptr_name: str, pointers: Any
    ) -> tuple[Doubles, NDArray[Any]]:
        values, pointers = real_array(name, values), integer_array(ptr_name, pointers)
        try:
            profile = read_profile(active_kernel(), ptr_name, pointers, self.istore, self.n)
            if len(values) < profile.size:
                raise too_short(name, len(values), profile.size)
        except Failure as failure:
            raise ValueError(str(failure)) from None
        narrow = profile.size < 2**31 - 1
        return values[: profile.size], profile.ptr.astype(np.int32 if narrow else np.int64)

    @property
    def nau(self) -> int:
        return len(self.au)

    @property
    def nal(self) -> int:
        return len(self.al)

    @classmethod
    def from_sparse(
        cls,
        matrix: Any,
        *,
        istore: int = 1,
        symmetric: bool | None = None,
        reorder: bool | Literal["rcm", "sloan"] = False,
    ) -> "Skyline":
        """Store a matrix as a skyline.

        Parameters
        ----------
        matrix : sparse or dense matrix
            Square and real, with both triangles. Duplicates are summed; zeros widen no profile.
        istore : {1, 2, 3}
            Profile-in, diagonal-out, or structurally symmetric (for the DUSKY routines only).
        symmetric : bool, optional
            By default, whether the matrix equals its transpose exactly and istore is not 3.
        reorder : {False, True, "rcm", "sloan"}
            Permute rows and columns alike to shrink the profile. True takes the smallest of
            reverse Cuthill-McKee's, Sloan's and the given one. See `permute` and `unpermute`.
        """
        return cls._from_plan(EnvelopePlan(matrix, _storage_mode(istore), symmetric, reorder))

    @classmethod
    def _from_plan(cls, plan: EnvelopePlan) -> "Skyline":
        istore, row, column, left = plan.istore, plan.row, plan.column, plan.left
        upper, lower = row <= column, row > column
        au, iaudiag = _allocate(plan.above, istore)
        au[_places(iaudiag, istore, column[upper], (column - row)[upper])] = plan.values[upper]
        al = ialdiag = None
        line, distance = row[lower], (row - column)[lower]
        if istore == SHARED_UPPER:
            au[_places(iaudiag, istore, line, distance + left[line])] = plan.values[lower]
        elif not plan.symmetric:
            al, ialdiag = _allocate(left, istore)
            al[_places(ialdiag, istore, line, distance)] = plan.values[lower]
        skyline = cls(plan.n, au, iaudiag, al, ialdiag, istore=istore)
        skyline.order = plan.order
        return skyline

    def to_sparse(self) -> Any:
        """Return the non-zeros as a CSC array, with both triangles, in the order first given."""
        line, distance, values = _nonzeros(self.au, self.iaudiag, self.istore)
        row, column = line - distance, line
        if self.istore == SHARED_UPPER:
            height = (np.diff(self.iaudiag, prepend=0) // 2)[line]
            left = distance > height
            row, column = np.where(left, line, row), np.where(left, row + height, line)
        else:
            mirrored = line, distance, values
            if not self.symmetric:
                mirrored = _nonzeros(self.al, self.ialdiag, self.istore)
            strict = mirrored[1] > 0
            line, distance, below = mirrored[0][strict], mirrored[1][strict], mirrored[2][strict]
            row, column = np.append(row, line), np.append(column, line - distance)
            values = np.append(values, below)
        return sp.csc_array((values, (self.order[row], self.order[column])), (self.n, self.n))

    def permute(self, b: ArrayLike) -> Doubles:
        """Return a copy of right sides, n or n by nbx, in the stored order and column-major."""
        return self._rows(b, self.order)

    def unpermute(self, x: ArrayLike) -> Doubles:
        """Return a copy of solutions, n or n by nbx, in the order first given."""
        return self._rows(x, np.argsort(self.order))

    def _rows(self, vectors: ArrayLike, order: NDArray[np.intp]) -> Doubles:
        shape = np.shape(vectors)
        if shape[:1] != (self.n,):
            raise ValueError(f"the array must have {self.n} rows, but its shape is {shape}")
        return np.asfortranarray(real_array("the array", vectors).reshape(shape, order="F")[order])

    def __repr__(self) -> str:
        kind = "symmetric" if self.symmetric else "unsymmetric"
        return (
            f"<Skyline, {kind}, n={self.n}, istore={self.istore}, nau={self.nau}, nal={self.nal}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"format": self._format, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._require_format(state.pop("format"))
        vars(self).update(state)


def _storage_mode(istore: int) -> int:
    if integer("istore", istore) not in (1, 2, 3):
        raise ValueError(f"istore must be 1, 2 or 3, not {istore}")
    return int(istore)


def _allocate(heights: Integers, istore: int) -> tuple[Doubles, Integers]:
    """Make the zeroed values and the pointers of a triangle."""
    lengths = (2 * heights if istore == SHARED_UPPER else heights) + 1
    ends = lengths.cumsum()
    return np.zeros(lengths.sum()), np.append(0, ends) + 1 if istore == DIAGONAL_OUT else ends


def _places(ptr: Integers, istore: int, line: Integers, distance: Integers) -> Integers:
    """Locate, from 0, the entries at these distances from the diagonals of these lines."""
    return ptr[line] - 1 + (distance if istore == DIAGONAL_OUT else -distance)


def _nonzeros(values: Doubles, ptr: Integers, istore: int) -> tuple[Integers, Integers, Doubles]:
    """Give the line, the distance from the diagonal and the value of each stored non-zero."""
    places = np.flatnonzero(values) + 1
    line = (
        np.searchsorted(ptr, places, "right") - 1
        if istore == DIAGONAL_OUT
        else ptr.searchsorted(places)
    )
    return line, abs(ptr[line] - places), values[places - 1]
