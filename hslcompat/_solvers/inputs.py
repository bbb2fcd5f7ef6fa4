"""The caller's matrices and vectors, checked and in the form that the kernels take."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, DTypeLike

from hslcompat._base.arguments import flattened, integer
from hslcompat._base.arrays import (
    Array,
    Columns,
    Doubles,
    Indices,
    Pointers,
    Reals,
    allocate,
    pointers,
)
from hslcompat._base.jit import kernel
from hslcompat._base.matrices import require_sound
from hslcompat._solvers import operands

ROUNDING = 500  # the asymmetry that is accepted, in units of the matrix's machine epsilon
_LARGEST_INDEX = 2**31 - 2


class Symmetric(NamedTuple):
    """The sorted lower triangle of a symmetric matrix, and its diagonal."""

    lower: Columns
    diagonal: Reals


def vector(name: str, value: ArrayLike, size: int) -> Doubles:
    """Return a finite real vector, given flat or as one column. It may be the caller's memory."""
    given = operands.numbers(name, value)
    given = given.toarray() if sp.issparse(given) else given
    if given.shape not in ((size,), (size, 1)):
        raise ValueError(f"{name} must be a vector of {size} entries, not of shape {given.shape}")
    if given.dtype.kind == "c":
        raise TypeError(f"{name} must hold real numbers, not {given.dtype.name}")
    array = flattened(given, np.float64)
    require_finite(name, array)
    return array


def require_finite(name: str, array: Array) -> None:
    if np.count_nonzero(np.isfinite(array)) < array.size:
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name} must be finite, but {name}{place} is {array[*place]}")


def require_finite_entries(name: str, A: Any) -> None:
    """Name an entry of a sparse matrix that is NaN or infinite."""
    if not np.isfinite(A.data[: A.indptr[-1]]).all():
        entries = sp.coo_array(A)
        k = np.argmin(np.isfinite(entries.data))
        place = [int(entries.row[k]), int(entries.col[k])]
        raise ValueError(f"{name} must be finite, but {name}{place} is {entries.data[k]}")


def compressed(name: str, A: Any, allow_complex: bool = False) -> Any:
    """Return a matrix in CSC or CSR form, the same object if it has one already."""
    given = operands.numbers(name, A)
    if given.ndim != 2 or max(given.shape) > _LARGEST_INDEX // (1 + (given.dtype.kind == "c")):
        raise ValueError(f"{name} must have two axes shorter than 2**31, not shape {given.shape}")
    if given.dtype.kind == "c" and not allow_complex:
        raise TypeError(
            f"{name} must hold real numbers, not {given.dtype.name}; solve, solve_saddle and lstsq "
            "take complex matrices"
        )
    if not sp.issparse(given):
        return _from_dense(
            given if given.dtype.kind == "c" else given.astype(_precision(given), copy=False)
        )
    require_sound(name, given)
    return given if given.format in ("csc", "csr") else given.tocsc()


def _from_dense(A: Array) -> sp.csc_array:
    """Return the entries that are not zero, in a few passes where SciPy sorts them."""
    stays = np.ascontiguousarray(A.T != 0)
    rows = np.broadcast_to(np.arange(len(A), dtype=np.int32), stays.shape)[stays]
    values = A.T[stays].astype(A.dtype.newbyteorder("="), copy=False)
    return sp.csc_array((values, rows, pointers(stays.sum(axis=1))), A.shape)


def _precision(A: Any) -> type[np.floating[Any]]:
    return np.float32 if A.dtype.char in "fF" else np.float64


def epsilon(A: Any) -> float:
    """Return the machine epsilon of the precision that a matrix came in."""
    return 2.0**-23 if _precision(A) is np.float32 else 2.0**-52


def _canonical(name: str, A: Any, dtype: DTypeLike) -> Columns:
    """Return the columns of a CSC matrix or the rows of a CSR one: sorted, summed and finite."""
    ptr = flattened(A.indptr, np.int64)
    end = ptr.item(-1)
    vectors = Columns(ptr, flattened(A.indices[:end], np.int32), flattened(A.data[:end], dtype))
    ascending, finite = _inspect(*vectors)
    if not finite:
        require_finite_entries(name, type(A)(vectors[::-1], A.shape))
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
    """Return the rows' number and the columns of a `compressed` matrix, by default in its type."""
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


def require_square(name: str, A: Any) -> Any:
    if A.shape[0] != A.shape[1]:
        raise ValueError(
            f"{name} must be square, not of shape {A.shape}: for least squares, use lstsq or "
            "ichol_normal"
        )
    return A


def split(name: str, A: Any, dtype: DTypeLike | None = None) -> Symmetric | None:
    """Return the triangle of a square, `compressed` matrix, if each entry mirrors another."""
    n, whole = A.shape[0], _canonical(name, A, dtype or _precision(A))
    lower = allocate(n, (len(whole.row) + n) // 2, whole.val.dtype)
    diagonal = np.zeros(n, whole.val.dtype)
    if not _split(*whole, ROUNDING * epsilon(A), whole.ptr.copy(), *lower, diagonal):
        return None
    end = lower.ptr[n]
    return Symmetric(Columns(lower.ptr, lower.row[:end], lower.val[:end]), diagonal)


def symmetric(name: str, A: Any, dtype: DTypeLike | None = None) -> Symmetric:
    """Check that a square, `compressed` matrix is symmetric up to rounding."""
    if (matrix := split(name, A, dtype)) is not None:
        return matrix
    tidy = sp.csc_array(_canonical(name, A, dtype or _precision(A))[::-1], A.shape)
    tidy = tidy if A.format == "csc" else tidy.T
    if (place := asymmetry(tidy, epsilon(A))) is not None:
        raise _asymmetry_error(name, tidy, *place)
    mean = tidy / 2 + tidy.T / 2
    return Symmetric(_canonical(name, sp.tril(mean, format="csc"), mean.dtype), mean.diagonal())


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


def asymmetry(A: Any, eps: float) -> tuple[int, int] | None:
    """Return where A is furthest from Hermitian, beside its row and column, unless by rounding."""
    skew = sp.coo_array(A / 2 - A.T.conj() / 2)
    if not skew.nnz:
        return None
    size = np.sqrt(abs(A).maximum(abs(A.T)).max(axis=0).toarray().ravel())
    excess = np.abs(skew.data) / size[skew.row] / size[skew.col]
    if excess.max() <= ROUNDING * eps / 2:
        return None
    return int(skew.row[excess.argmax()]), int(skew.col[excess.argmax()])


def _asymmetry_error(name: str, A: Any, i: int, j: int) -> ValueError:
    if not (sp.tril(A, -1).count_nonzero() and sp.triu(A, 1).count_nonzero()):
        return ValueError(
            f"{name} is one triangle. If it stands for a symmetric matrix, pass {name} + {name}.T "
            f"- scipy.sparse.diags_array({name}.diagonal()); for a triangular system, use "
            "scipy.sparse.linalg.spsolve_triangular"
        )
    return ValueError(
        f"{name} is not symmetric: {name}[{i}, {j}] is {A[i, j]} but {name}[{j}, {i}] is "
        f"{A[j, i]}. For an unsymmetric system, use cxmlcompat.duskyx or lstsq"
    )


def block_order(m: Any, n: int) -> int:
    if not 0 <= (order := integer("m", m)) <= n:
        raise ValueError(f"m, the order of the second block, must be from 0 to {n}, not {order}")
    return order


def wrong_sign(diagonal: Reals, m: int | None) -> int | None:
    """Return a row that rules out a positive definite matrix, or with `m` a saddle-point one."""
    wrong = diagonal <= 0 if m is None else diagonal * block_signs(len(diagonal), m) < 0
    return int(wrong.argmax()) if wrong.any() else None


def sign_error(i: int, entry: float, n: int, m: int | None) -> np.linalg.LinAlgError:
    others = "cxmlcompat.dsskyx and scipy.sparse.linalg.spsolve take any indefinite matrix"
    if m is None:
        return np.linalg.LinAlgError(
            f"A is not positive definite: A[{i}, {i}] is {entry}. For a saddle-point matrix, use "
            f"solve_saddle or ichol_saddle; {others}"
        )
    return np.linalg.LinAlgError(
        f"K[{i}, {i}] is {entry}, but no diagonal entry may be negative in the first {n - m} rows "
        f"or positive in the last {m}: check m, or negate K and b; {others}"
    )


def signed(name: str, given: Any, m: Any = None) -> Symmetric:
    """Check a real matrix, positive definite or with `m` a saddle point, by its diagonal."""
    A = require_square(name, compressed(name, given))
    matrix, m = symmetric(name, A), None if m is None else block_order(m, A.shape[0])
    if (row := wrong_sign(matrix.diagonal, m)) is not None:
        raise sign_error(row, matrix.diagonal[row], A.shape[0], m)
    return matrix


def block_signs(n: int, m: int) -> Doubles:
    """Return +1 for each variable of the first block, and -1 for the last m."""
    return np.repeat([1.0, -1.0], [n - m, m])
