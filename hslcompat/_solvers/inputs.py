"""The caller's matrices and vectors, checked and in the form that the kernels take."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, DTypeLike

from hslcompat._base.arguments import flattened, integer, real_array
from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, Reals, allocate
from hslcompat._base.jit import kernel
from hslcompat._base.matrices import real_operand, require_sound

ROUNDING = 500  # the asymmetry that is accepted, in units of the matrix's machine epsilon
_LARGEST_INDEX = 2**31 - 2


class Symmetric(NamedTuple):
    """A symmetric matrix as it was given, in CSC or CSR form, and its sorted lower triangle."""

    whole: Any
    lower: Columns
    diagonal: Reals


def vector(name: str, value: ArrayLike, size: int) -> Doubles:
    """Return a finite vector, given flat or as one column. It may be the caller's memory."""
    given = value.toarray() if sp.issparse(value) else np.asarray(value)  # type: ignore[union-attr]
    if given.shape not in ((size,), (size, 1)):
        raise ValueError(f"{name} must be a vector of {size} entries, not of shape {given.shape}")
    array = real_array(name, given)
    if not np.isfinite(array).all():
        place = np.argmin(np.isfinite(array))
        raise ValueError(f"{name} must be finite, but {name}[{place}] is {array[place]}")
    return array


def _matrix(name: str, A: Any) -> Any:
    """Return a real matrix in CSC or CSR form, the same object if it has one already."""
    given = real_operand(name, A)
    if given.ndim != 2 or max(given.shape) > _LARGEST_INDEX:
        raise ValueError(f"{name} must have two axes shorter than 2**31, not shape {given.shape}")
    if not sp.issparse(given):
        return sp.csc_array(given.astype(_precision(given), copy=False))
    require_sound(name, given)
    return given if given.format in ("csc", "csr") else given.tocsc()


def _precision(A: Any) -> type[np.floating[Any]]:
    return np.float32 if A.dtype.char == "f" else np.float64


def _canonical(name: str, A: Any, dtype: DTypeLike) -> Columns:
    """Return the columns of a CSC matrix or the rows of a CSR one: sorted, summed and finite."""
    ptr = flattened(A.indptr, np.int64)
    end = ptr.item(-1)
    vectors = Columns(ptr, flattened(A.indices[:end], np.int32), flattened(A.data[:end], dtype))
    ascending, finite = _inspect(*vectors)
    if not finite:
        place = np.argmin(np.isfinite(vectors.val))
        at = [int(vectors.row[place]), int(np.searchsorted(A.indptr, place, "right")) - 1]
        at = at if A.format == "csc" else at[::-1]
        raise ValueError(f"{name} must be finite, but {name}{at} is {vectors.val[place]}")
    if ascending:
        return vectors
    tidy = type(A)(vectors[::-1], A.shape, copy=True)
    tidy.sum_duplicates()
    return _canonical(name, tidy, dtype)


@kernel(allocates=False)
def _inspect(ptr: Pointers, row: Indices, val: Reals) -> tuple[bool, bool]:
    """Tell whether the indices of every vector ascend, and whether all values are finite."""
    ascending = finite = True
    for j in range(len(ptr) - 1):
        for p in range(np.uint64(ptr[j] + 1), np.uint64(ptr[j + 1])):
            ascending &= row[p] > row[p - np.uint64(1)]
    for p in range(np.uint64(len(val))):
        finite &= abs(val[p]) < np.inf
    return ascending, finite


def rectangular(name: str, A: Any, dtype: DTypeLike | None = None) -> tuple[int, Columns]:
    """Return the number of rows and the columns, by default in A's precision."""
    A = _matrix(name, A)
    vectors = _canonical(name, A, dtype or _precision(A))
    if A.format == "csr":
        vectors = _canonical(name, sp.csr_array(vectors[::-1], A.shape).tocsc(), vectors.val.dtype)
    return A.shape[0], vectors


def weighted(name: str, values: Reals, weights: Doubles) -> Any:
    """Return the products, in the precision of `values`."""
    with np.errstate(over="ignore"):
        products = (values * weights).astype(values.dtype, copy=False)
    if not np.isfinite(products).all():
        raise ValueError(f"{name} overflows when it is weighted: scale the weights down")
    return products


def weighted_rows(columns: Columns, weights: Doubles) -> Columns:
    """Return the columns of diag(weights) A."""
    return columns._replace(val=weighted("A", columns.val, weights[columns.row]))


def symmetric(name: str, A: Any, dtype: DTypeLike | None = None) -> Symmetric:
    """Check that A is symmetric up to rounding. The triangle is by default in A's precision."""
    A = _matrix(name, A)
    n = A.shape[0]
    if A.shape[1] != n:
        raise ValueError(
            f"{name} must be square, not of shape {A.shape}: for least squares, use lstsq or "
            "ichol_normal"
        )
    whole = _canonical(name, A, dtype or _precision(A))
    tolerance = ROUNDING * float(np.finfo(_precision(A)).eps)
    lower = allocate(n, (len(whole.row) + n) // 2, whole.val.dtype)
    diagonal = np.zeros(n, whole.val.dtype)
    if not _split(*whole, tolerance, whole.ptr.copy(), *lower, diagonal):
        mean = _symmetric_part(name, sp.csc_array(whole[::-1], A.shape), A.format, tolerance)
        return Symmetric(
            A, _canonical(name, sp.tril(mean, format="csc"), mean.dtype), mean.diagonal()
        )
    end = lower.ptr[n]
    return Symmetric(A, Columns(lower.ptr, lower.row[:end], lower.val[:end]), diagonal)


@kernel(allocates=False)
def _split(
    ptr: Pointers,
    row: Indices,
    val: Reals,
    tolerance: float,
    mirror: Pointers,
    lower_ptr: Pointers,
    lower_row: Indices,
    lower_val: Reals,
    diagonal: Reals,
) -> bool:
    """Copy the lower triangle for as long as each entry agrees with its mirror image.

    ``mirror[i]``, given as ``ptr[i]``, is the first entry of column i that has not been paired.
    """
    kept = np.uint64(0)
    for j in range(len(diagonal)):
        for p in range(np.uint64(mirror[j]), np.uint64(ptr[j + 1])):
            i = np.uint32(row[p])
            if i == j:
                diagonal[j] = val[p]
            else:
                q = np.uint64(mirror[i])
                if i < j or mirror[i] == ptr[i + 1] or row[q] != j:
                    return False
                if abs(val[p] - val[q]) > tolerance * abs(val[p]):
                    return False
                mirror[i] += 1
            lower_row[kept], lower_val[kept] = i, val[p]
            kept += np.uint64(1)
        lower_ptr[j + 1] = kept
    return True


def _symmetric_part(name: str, A: sp.csc_array, form: str, tolerance: float) -> sp.csc_array:
    """Return (A + A') / 2, if A - A' is rounding beside the rows and columns that it lies in."""
    A = A if form == "csc" else A.T
    size = np.sqrt(abs(A).maximum(abs(A.T)).max(axis=0).toarray().ravel())
    skew = sp.coo_array(A / 2 - A.T / 2)
    excess = np.abs(skew.data) / size[skew.row] / size[skew.col]
    if excess.max(initial=0) <= tolerance / 2:
        return A / 2 + A.T / 2
    if not (sp.tril(A, -1).count_nonzero() and sp.triu(A, 1).count_nonzero()):
        raise ValueError(
            f"{name} is one triangle, and the whole symmetric matrix is needed: pass "
            f"{name} + {name}.T - scipy.sparse.diags_array({name}.diagonal())"
        )
    i, j = skew.row[excess.argmax()], skew.col[excess.argmax()]
    raise ValueError(
        f"{name} is not symmetric: {name}[{i}, {j}] is {A[i, j]} but {name}[{j}, {i}] is "
        f"{A[j, i]}. If that is only noise, pass ({name} + {name}.T) / 2"
    )


def definite(A: Any, dtype: DTypeLike | None = None) -> Symmetric:
    """Check a matrix that should be positive definite, as far as its diagonal tells."""
    matrix = symmetric("A", A, dtype)
    if matrix.diagonal.min(initial=1) <= 0:
        i = matrix.diagonal.argmin()
        raise np.linalg.LinAlgError(
            f"A is not positive definite: A[{i}, {i}] is {matrix.diagonal[i]}. For a saddle-point "
            "matrix, use solve_saddle or ichol_saddle"
        )
    return matrix


def saddle(K: Any, m: Any, dtype: DTypeLike | None = None) -> tuple[Symmetric, int]:
    """Check a matrix [A B'; B -C] whose second block has m rows, as far as its diagonal tells."""
    matrix, m = symmetric("K", K, dtype), integer("m", m)
    n = len(matrix.diagonal)
    if not 0 <= m <= n:
        raise ValueError(f"m, the order of the second block, must be from 0 to {n}, not {m}")
    wrong = np.flatnonzero(matrix.diagonal * block_signs(n, m) < 0)
    if wrong.size:
        i = wrong[0]
        raise np.linalg.LinAlgError(
            f"K[{i}, {i}] is {matrix.diagonal[i]}, but no diagonal entry may be negative in the "
            f"first {n - m} rows or positive in the last {m}: check m, or negate K"
        )
    return matrix, m


def block_signs(n: int, m: int) -> Doubles:
    """Return +1 for each variable of the first block, and -1 for the last m."""
    return np.repeat([1.0, -1.0], [n - m, m])
