"""Products and triangular solves, which are halved until each part is one slice of work."""

from hslcompat._base.arrays import Array
from hslcompat._engines.dense.routines import adjoint_code, call, slices, wrapper


def halves(n: int) -> tuple[slice, slice]:
    """Cut a range in two, where possible at a multiple of the BLAS's tiles."""
    middle = n // 2 if n < 192 else (n + 96) // 192 * 96
    return slice(middle), slice(middle, n)


def _part(A: Array, adjoint: bool, rows: slice, columns: slice) -> Array:
    """Give the part of A that holds these rows and columns of op(A)."""
    return A[columns, rows] if adjoint else A[rows, columns]


def add_product(
    alpha: float, A: Array, B: Array, C: Array, adjoint_a: bool = False, adjoint_b: bool = False
) -> None:
    """C += alpha op(A) op(B)."""
    (m, n), k, whole = C.shape, A.shape[0 if adjoint_a else 1], slice(None)
    if gemm := wrapper("gemm", 2 * m * n * k, C, A):
        gemm(alpha, A, B, 1.0, C, 2 * adjoint_a, 2 * adjoint_b, True)
        return
    if slices(2 * m * n * k, C) <= 1:
        codes = (adjoint_code(C) if adjoint else "N" for adjoint in (adjoint_a, adjoint_b))
        call("gemm", C, *codes, m, n, k, alpha, A, B, 1.0, C)
        return
    longest = [m, n, k].index(max(m, n, k))
    for half in halves(max(m, n, k)):
        rows, columns, inner = (half if side == longest else whole for side in range(3))
        left, right = _part(A, adjoint_a, rows, inner), _part(B, adjoint_b, inner, columns)
        add_product(alpha, left, right, C[rows, columns], adjoint_a, adjoint_b)


def add_square(alpha: float, A: Array, C: Array, transposed: bool = False) -> None:
    """C += alpha op(A) op(A)', in the lower triangle of a real C."""
    n, k, whole = len(C), A.shape[0 if transposed else 1], slice(None)
    if slices(n * n * k, C) <= 1:
        call("syrk", C, "L", "T" if transposed else "N", n, k, alpha, A, 1.0, C)
    elif k > n:
        for half in halves(k):
            add_square(alpha, _part(A, transposed, whole, half), C, transposed)
    else:
        one, two = halves(n)
        upper, lower = _part(A, transposed, one, whole), _part(A, transposed, two, whole)
        add_square(alpha, upper, C[one, one], transposed)
        add_product(alpha, lower, upper, C[two, one], transposed, not transposed)
        add_square(alpha, lower, C[two, two], transposed)


def solve_triangle(
    T: Array, B: Array, lower: bool = False, adjoint: bool = False, right: bool = False
) -> None:
    """B = op(T)⁻¹B, or from the `right` B op(T)⁻¹, for a triangle of T."""
    n, count, whole = len(T), B.shape[0 if right else 1], slice(None)
    if trsm := wrapper("trsm", n * n * count, B, T):
        trsm(1.0, T, B, right, lower, 2 * adjoint, False, True)
    elif slices(n * n * count, B) <= 1:
        options = "LR"[right], "UL"[lower], adjoint_code(B) if adjoint else "N", "N"
        call("trsm", B, *options, *B.shape, 1.0, T, B)
    elif count > 2 * n:
        for half in halves(count):
            solve_triangle(T, _part(B, right, whole, half), lower, adjoint, right)
    else:
        first, second = halves(n)[:: 1 if lower ^ adjoint ^ right else -1]
        known, rest = _part(B, right, first, whole), _part(B, right, second, whole)
        solve_triangle(T[first, first], known, lower, adjoint, right)
        if right:
            add_product(-1.0, known, _part(T, adjoint, first, second), rest, adjoint_b=adjoint)
        else:
            add_product(-1.0, _part(T, adjoint, second, first), known, rest, adjoint)
        solve_triangle(T[second, second], rest, lower, adjoint, right)
