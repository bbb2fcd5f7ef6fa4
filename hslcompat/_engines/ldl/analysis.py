"""Everything that depends on the pattern alone, kept for any number of factorizations."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, DTypeLike

from hslcompat._base.arrays import Array, Indices, Pointers
from hslcompat._base.threads import blas_threads
from hslcompat._engines.ldl.factor import PivotError, SupernodalFactor
from hslcompat._engines.ldl.numeric import factor_supernodes
from hslcompat._engines.ldl.orthogonal import factor_rows, front_bytes
from hslcompat._engines.ldl.pattern import Pattern, compressed
from hslcompat._engines.ldl.supernodes import lay_out, owners
from hslcompat._engines.ldl.tasks import Tasks, plan, run_tasks
from hslcompat._engines.ldl.tree import Tree, elimination_tree, postordered
from hslcompat._engines.ldl.updates import list_updates
from hslcompat._engines.ordering import amd, invert, level_dissection, metis
from hslcompat._engines.ordering.graph import Ordering, checked_order, leaves_first

_FILL_REDUCING: dict[str, Ordering] = {
    "amd": partial(leaves_first, amd),
    "levels": level_dissection,
    "metis": metis,
}

# METIS is tried where the factorizations after AMD would take about twice as long as METIS does.
FLOPS_PER_EDGE = 50_000

SLICE = 1e8  # nanoseconds of work, after which each thread can notice an interrupt
THREAD_FLOPS = 5e7  # what each thread needs
LEAST_SPEEDUP = 2.5  # Below this, the tree is nearly a chain, and a threaded BLAS does better.

Allocations = list[tuple[int, DTypeLike]]  # the length and type of each array
_NO_TASKS = np.empty(0, np.int32), np.empty(0, np.bool_)


def analyse(A: Any, ordering: str | ArrayLike = "auto", reuse: int = 1) -> "Analysis":
    """Order a sparse Hermitian matrix and lay out its factor.

    Only the lower triangle of A is read, and diagonal entries may be absent. `ordering` is "amd",
    "levels", "metis", the original index of each pivot, or "auto": AMD, or METIS if it is worth
    trying for `reuse` factorizations and fills less.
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
    tree = elimination_tree(ptr, adj, _FILL_REDUCING["amd"](ptr, adj))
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


def _bytes(arrays: Allocations) -> int:
    return sum(size * np.dtype(kind).itemsize for size, kind in arrays)


class Analysis:
    """The order and the layout of L for one pattern.

    Attributes
    ----------
    n : the order of the matrix.
    nnz : the entries of L, with its diagonal and without the zeros that pad supernodes.
    flops : the real or complex operations of one factorization.
    order : the original index of each pivot.
    method : "amd", "levels", "metis" or "given".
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
        self._updates = list_updates(self._layout, self._owner)
        self._widest = int(np.diff(self._layout.first).max(initial=0))
        self._longest = int(np.diff(self._layout.row_ptr).max(initial=0))

    def memory(self, dtype: DTypeLike = np.float64) -> int:
        """Return the bytes that `factorize` allocates on one thread for values of this type."""
        dtype = _working_type(dtype)
        return _bytes(self._factor_arrays(dtype) + self._scratch_arrays(dtype))

    def _factor_arrays(self, dtype: np.dtype[Any]) -> Allocations:
        return [(int(self._layout.offset[-1]), dtype), (self.n, dtype.char.lower())]

    def _scratch_arrays(self, dtype: np.dtype[Any]) -> Allocations:
        """What each thread passes to `factor_supernodes`."""
        widest, longest = self._widest, self._longest
        return [(self.n, "i"), (longest, "i"), (widest**2, dtype), (widest * longest, dtype)]

    def matches(self, A: Any) -> bool:
        """Tell whether the lower triangle of A lies within the pattern that was analysed."""
        return self._pattern.values_of(compressed(A)) is not None

    def factorize(
        self,
        A: Any,
        shift: ArrayLike | None = None,
        positive: bool = False,
        max_memory: float = math.inf,
    ) -> SupernodalFactor:
        """Factor A + diag(shift), in the precision of A.

        A is a sparse matrix that `matches`, or values laid out as the ``data`` of the CSC or CSR
        matrix that was analysed. A pivot that is zero or not finite raises `PivotError`, and
        with `positive` so does a negative one. No further thread is used beyond `max_memory`.
        """
        values = self._values(A)
        blocks, d = (np.zeros(*array) for array in self._factor_arrays(values.dtype))
        if shift is not None:
            d[:] = self._permuted_shift(shift)
        options = bool(positive), SLICE / (4 if values.dtype.kind == "c" else 1)
        given = (*self._layout, *self._entries, *self._updates, values, *options, blocks, d)
        threads, sizes = self._threads(values.dtype, max_memory), self._scratch_arrays(values.dtype)
        scratch: Any = [[np.empty(*array) for array in sizes] for _ in range(threads)]

        def advance(thread: int, *task: Any) -> tuple[int, int, int]:
            return factor_supernodes(*given, *scratch[thread], *task)

        if threads > 1:
            failed = run_tasks(self.tasks, self._updates, advance, threads)
        else:
            supernode, update, failed, end = 0, 0, -1, self._layout.first.size - 1
            while supernode < end and failed < 0:
                supernode, update, failed = advance(0, supernode, end, update, *_NO_TASKS)
        if failed >= 0:
            raise PivotError(int(self.order[failed]), float(d[failed]))
        return SupernodalFactor(self.order, self._position, self._layout, self._longest, blocks, d)

    @cached_property
    def tasks(self) -> Tasks:
        return plan(self._layout, self._updates, self._owner)

    def _threads(self, dtype: np.dtype[Any], max_memory: float) -> int:
        """Choose how many of the BLAS's threads take tasks. With 1, the BLAS keeps them all."""
        if self.flops < 2 * THREAD_FLOPS or (allowed := blas_threads()) == 1:
            return 1
        if (speedup := self.tasks.speedup) < min(0.75 * allowed, LEAST_SPEEDUP):
            return 1
        spare = min(max_memory - self.memory(dtype), self.memory(dtype) / 2)
        fitting = 1 + spare / _bytes(self._scratch_arrays(dtype))
        return max(1, int(min(allowed, self.flops / THREAD_FLOPS, 2 * speedup, fitting)))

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
