"""Everything that depends on the pattern alone, kept for any number of factorizations."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, DTypeLike

from hslcompat._base.arrays import Array, Indices, Pointers
from hslcompat._engines.ldl.factor import PivotError, SupernodalFactor
from hslcompat._engines.ldl.numeric import factor_supernodes
from hslcompat._engines.ldl.orthogonal import factor_rows, front_bytes
from hslcompat._engines.ldl.pattern import Pattern, compressed
from hslcompat._engines.ldl.supernodes import lay_out, owners
from hslcompat._engines.ldl.tree import Tree, elimination_tree, postordered
from hslcompat._engines.ordering import amd, invert, metis
from hslcompat._engines.ordering.graph import checked_order

_FILL_REDUCING = {"amd": amd, "metis": metis}

# METIS is tried where the factorizations after AMD would take about twice as long as METIS does.
FLOPS_PER_EDGE = 50_000


def analyse(A: Any, ordering: str | ArrayLike = "auto", reuse: int = 1) -> "Analysis":
    """Order a sparse Hermitian matrix and lay out its factor.

    Only the lower triangle of A is read, and diagonal entries may be absent. `ordering` is "amd",
    "metis", the original index of each pivot, or "auto": AMD, or METIS if it is worth trying for
    `reuse` factorizations and fills less.
    """
    pattern = Pattern.of(compressed(A))
    ptr, adj = pattern.graph()
    if not isinstance(ordering, str):
        method, tree = "given", elimination_tree(ptr, adj, checked_order(ordering, pattern.n))
    elif ordering in _FILL_REDUCING:
        method, tree = ordering, elimination_tree(ptr, adj, _FILL_REDUCING[ordering](ptr, adj))
    elif ordering == "auto":
        method, tree = _better_tree(ptr, adj, reuse)
    else:
        raise ValueError(f"ordering must be 'auto', 'amd', 'metis' or an order, not {ordering!r}")
    return Analysis(pattern, ptr, adj, postordered(tree), method)


def _better_tree(ptr: Pointers, adj: Indices, reuse: int) -> tuple[str, Tree]:
    tree = elimination_tree(ptr, adj, amd(ptr, adj))
    if reuse * tree.flops > FLOPS_PER_EDGE * (adj.size + 2 * ptr.size):
        dissected = elimination_tree(ptr, adj, metis(ptr, adj))
        if dissected.nnz < tree.nnz:
            return "metis", dissected
    return "amd", tree


def _working_type(dtype: DTypeLike) -> np.dtype[Any]:
    dtype = np.dtype(dtype)
    if dtype.kind in "biu":
        return np.dtype(np.float64)
    if dtype.char not in "fdFD":
        raise TypeError(f"values must be real or complex, single or double, not {dtype}")
    return np.dtype(dtype.char)


class Analysis:
    """The order and the layout of L for one pattern.

    Attributes
    ----------
    n : the order of the matrix.
    nnz : the entries of L, with its diagonal and without the zeros that pad supernodes.
    flops : the real or complex operations of one factorization.
    order : the original index of each pivot.
    method : "amd", "metis" or "given".
    """

    def __init__(
        self, pattern: Pattern, ptr: Pointers, adj: Indices, tree: Tree, method: str
    ) -> None:
        self.n, self.nnz, self.flops = pattern.n, tree.nnz, tree.flops
        self.order, self.method = tree.order, method
        self._pattern = pattern
        self._position = invert(tree.order)
        self._entries = pattern.permuted(self._position)
        self._layout = lay_out(ptr, adj, tree, self._position)
        self._owner = owners(self._layout.first)
        self._widest = int(np.diff(self._layout.first).max(initial=0))
        self._longest = int(np.diff(self._layout.row_ptr).max(initial=0))

    def memory(self, dtype: DTypeLike = np.float64) -> int:
        """Return the bytes that `factorize` allocates for values of this type."""
        return sum(
            math.prod(map(int, shape)) * np.dtype(kind).itemsize
            for shape, kind in self._arrays(_working_type(dtype))
        )

    def _arrays(self, dtype: np.dtype[Any]) -> list[tuple[tuple[int, ...], DTypeLike]]:
        """Return the shape and type of L, D and each workspace of `factor_supernodes`."""
        return [
            ((self._layout.offset[-1],), dtype),
            ((self.n,), dtype.char.lower()),
            ((3, self._layout.first.size - 1), np.int64),
            ((2, self.n), np.int32),
            ((self._widest**2,), dtype),
            ((self._widest * self._longest,), dtype),
        ]

    def matches(self, A: Any) -> bool:
        """Tell whether the lower triangle of A lies within the pattern that was analysed."""
        return self._pattern.values_of(compressed(A)) is not None

    def factorize(
        self, A: Any, shift: ArrayLike | None = None, positive: bool = False
    ) -> SupernodalFactor:
        """Factor A + diag(shift), in the precision of A.

        A is a sparse matrix that `matches`, or values laid out as the ``data`` of the CSC or CSR
        matrix that was analysed. A pivot that is zero or not finite raises `PivotError`, and
        with `positive` so does a negative one.
        """
        values = self._values(A)
        blocks, d, queues, *scratch = (np.zeros(*array) for array in self._arrays(values.dtype))
        queues.fill(-1)
        if shift is not None:
            d[:] = self._permuted_shift(shift)
        done = factor_supernodes(
            *self._layout, *self._entries, values, self._owner, bool(positive),
            blocks, d, queues, *scratch,
        )  # fmt: skip
        if done < self.n:
            raise PivotError(int(self.order[done]), float(d[done]))
        return SupernodalFactor(self.order, self._position, self._layout, self._longest, blocks, d)

    def orthogonal_memory(self) -> int:
        """Estimate the bytes that `factorize_orthogonally` allocates, beside a copy of A."""
        heights = np.diff(self._layout.first) + np.diff(self._layout.row_ptr)
        return self.memory() + front_bytes(int(heights.max(initial=0)))

    def factorize_orthogonally(self, A: sp.csc_array) -> SupernodalFactor:
        """Factor A'A, whose pattern this is, by QR of the real matrix A."""
        rows = sp.csr_array(A[:, self.order])
        blocks, d = factor_rows(self._layout, self._owner, rows)
        return SupernodalFactor(self.order, self._position, self._layout, self._longest, blocks, d)

    def _values(self, A: Any) -> Array:
        values = self._pattern.values_of(compressed(A)) if sp.issparse(A) else np.asarray(A)
        if values is None:
            raise ValueError("the matrix does not fit the pattern that was analysed")
        if values.shape != self._pattern.index.shape:
            raise ValueError(f"{self._pattern.index.size} values are needed, not {values.shape}")
        return np.require(values, _working_type(values.dtype), ["C", "A", "W"])

    def _permuted_shift(self, shift: ArrayLike) -> Array:
        shifts = np.asarray(shift)
        if shifts.dtype.kind not in "iuf" or shifts.shape not in ((), (self.n,)):
            raise ValueError(f"the shift must be one real number, or {self.n} of them")
        return shifts[self.order] if shifts.ndim else shifts
