"""HSL_MI35: incomplete Cholesky factorization of C = A'W²A, for sparse least squares.

Matrices come by columns and every index is 1-based. The manual's page on the HSL packages lists
the controls, the information and the flags.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hslcompat._base.arguments import Output, integer, logical
from hslcompat._base.recording import recorded
from hslcompat._engines import ichol
from hslcompat._hsl import least_squares
from hslcompat._hsl.application import CHOLESKY_SOLVES, PRECONDITIONERS, Package
from hslcompat._hsl.columns import GivenMatrix, leading, overwrite, require_finite
from hslcompat._hsl.factorization import Factorization
from hslcompat._hsl.flags import Flag, Refusal, reporting
from hslcompat._hsl.spelling import lower_case_fields, lower_case_keywords
from hslcompat._hsl.types import Control, Info, Keep, read_control, require_type
from hslcompat.fortran import FortranArray

__all__ = [
    "mi35_check_matrix",
    "mi35_control",
    "mi35_factorize",
    "mi35_factorizeC",
    "mi35_factorizec",
    "mi35_finalise",
    "mi35_formC",
    "mi35_formc",
    "mi35_info",
    "mi35_keep",
    "mi35_precondition",
    "mi35_solve",
]


@lower_case_fields
@dataclass(slots=True, kw_only=True)
class mi35_control(Control):
    """The controls of the MI35 calls. Set them by keyword or as attributes, in lower case too."""

    limit_rowA: int = -1
    limit_colC: int = -1
    limit_C: int = -1


@lower_case_fields
@dataclass(slots=True, kw_only=True)
class mi35_info(Info):
    """What the calls report. `kept_rows` and `kept_cols` come from `mi35_check_matrix`."""

    avlenC: float = 0.0
    maxlen: int = 0
    maxlenC: int = 0
    nnz_C: int = 0
    nzero: int = 0
    nzero_weight: int = 0
    kept_rows: Any = field(default=None, compare=False)
    kept_cols: Any = field(default=None, compare=False)


class mi35_keep(Keep):
    """The factor, as in `mi28_keep`."""

    __slots__ = ()


_PACKAGE = Package(mi35_keep, mi35_info)


@recorded
def mi35_check_matrix(
    m: int,
    n: int,
    ptr: Any,
    row: Any,
    val: Any,
    control: mi35_control,
    info: mi35_info,
    weight: Any = None,
    b: Any = None,
) -> tuple[int, int]:
    """Clean A in place, and return its new ``(m, n)``.

    Duplicates are summed. Entries out of range, zeros, rows of zero weight, rows longer than
    `control.limit_rowA`, and then empty rows and columns are removed. `weight` and `b` are
    compacted to match, and `info.kept_rows` and `info.kept_cols` list what is left.

    Examples
    --------
    >>> ptr, row, val, b = [1, 3, 3], [1, 3], [2.0, 5.0], [7.0, 8.0, 9.0]
    >>> mi35_check_matrix(3, 2, ptr, row, val, mi35_control(), mi35_info(), b=b)
    (2, 1)
    >>> row, b[:2]
    ([1, 2], [7.0, 9.0])
    """
    m, n, control = integer("m", m), integer("n", n), read_control(control, mi35_control)
    require_type("info", info, mi35_info)
    given = GivenMatrix(ptr, row, val)
    write, vectors = given.writer(), least_squares.row_vectors(weight=weight, b=b)
    info.oor = info.dup = info.nzero = info.nzero_weight = info.maxlen = 0
    info.kept_rows = info.kept_cols = None
    with reporting("mi35_check_matrix", control, info) as warnings:
        least_squares.read(m, n, given, least_m=n)
        values = {name: leading(name, output.array, m) for name, output in vectors.items()}
        given.clean(info, warnings)
        weightless = np.flatnonzero(values["weight"] == 0 if "weight" in values else [])
        for name, vector in values.items():
            require_finite(name, vector, but=weightless)
        left = least_squares.prune(m, given.columns, weightless, control.limit_rowA)
        compacted = [vector[left.rows] for vector in values.values()]
        info.nzero, info.nzero_weight, info.maxlen = left.zeros, len(weightless), left.longest_row
        info.kept_rows, info.kept_cols = left.rows + 1, left.cols + 1
        write(left.columns)
        for output, vector in zip(vectors.values(), compacted, strict=True):
            overwrite(output, vector)
        m, n = len(left.rows), len(left.cols)
        if left.long_rows:
            warnings[Flag.LONG_ROWS] = f"{left.long_rows} of them"
        if m < max(n, 1):
            raise Refusal(Flag.SIZE, f"cleaning has left {m} rows and {n} columns")
    return m, n


def _measure(matrix: ichol.SymmetricMatrix, control: mi35_control, info: mi35_info) -> None:
    """Report the size of C, and refuse one that is over the limits."""
    lengths = matrix.degrees + 1
    total = int(lengths.sum())
    info.avlenC, info.maxlenC = total / matrix.n, int(lengths.max())
    info.nnz_C = (total + matrix.n) // 2
    if isinstance(matrix, ichol.NormalMatrix):
        info.maxlen = int(np.diff(matrix.rows.ptr).max())
    if 0 <= control.limit_colC < info.maxlenC:
        raise Refusal(Flag.LONG_COLUMN, f"column {lengths.argmax() + 1} has {info.maxlenC} entries")
    if 0 <= control.limit_C < info.nnz_C:
        raise Refusal(Flag.LARGE_C, f"its lower triangle has {info.nnz_C}")


@recorded
def mi35_factorize(
    m: int,
    n: int,
    ptr: Any,
    row: Any,
    val: Any,
    lsize: int,
    rsize: int,
    keep: mi35_keep,
    control: mi35_control,
    info: mi35_info,
    weight: Any = None,
    scale: Any = None,
    perm: Any = None,
) -> None:
    """Compute L such that L L' is close to S Q' C Q S + alpha I, without holding C's values.

    Parameters
    ----------
    m, n : int
        The shape of A. If m < n, C is singular, and is shifted with a warning.
    ptr, row, val : array_like
        All of A by columns, with no duplicates, as `mi35_check_matrix` leaves it. They are not
        changed. An empty column gives a warning and a shift.
    lsize, rsize : int
        The most entries below the diagonal in a column of L, and of R.
    weight : array_like, optional
        The m diagonal entries of W.
    keep, control, info, scale, perm
        As for `mi28_factorize`.

    Examples
    --------
    >>> keep, control, info = mi35_keep(), mi35_control(iscale=0), mi35_info()
    >>> mi35_factorize(2, 1, [1, 3], [1, 2], [3.0, 2.0], 0, 0, keep, control, info, weight=[1, 2])
    >>> info.flag, keep.fact_val
    (0, array([5.]))
    """
    _PACKAGE.check(keep, info)
    m, n, control = integer("m", m), integer("n", n), read_control(control, mi35_control)
    given = GivenMatrix(ptr, row, val)
    call = Factorization(lsize, rsize, keep, control, info, scale, perm)
    with call.reporting("mi35_factorize") as warnings:
        matrix = least_squares.normal_matrix(m, n, given, weight, warnings)
        _measure(matrix, control, info)
        call.run(matrix, singular=Flag.FEW_ROWS in warnings)


@lower_case_keywords
@recorded
def mi35_formC(
    m: int,
    n: int,
    ptrA: Any,
    rowA: Any,
    valA: Any,
    ptrC: Any,
    rowC: Any,
    valC: Any,
    control: mi35_control,
    info: mi35_info,
    weight: Any = None,
) -> tuple[Any, Any, Any]:
    """Return ``(ptrC, rowC, valC)``: the lower triangle of C by columns, with ascending rows.

    A is as for `mi35_factorize`. `ptrC` is filled in place, or allocated if it is None. `rowC`
    and `valC` are allocatable, so pass None: new arrays replace them, `FortranArray`s if `ptrC`
    is one. After an error the three come back as they were given.
    """
    m, n, control = integer("m", m), integer("n", n), read_control(control, mi35_control)
    require_type("info", info, mi35_info)
    given = GivenMatrix(ptrA, rowA, valA, suffix="A")
    output = None if ptrC is None else Output("ptrC", ptrC)
    with reporting("mi35_formC", control, info) as warnings:
        matrix = least_squares.normal_matrix(m, n, given, weight, warnings)
        _measure(matrix, control, info)
        if output:
            leading("ptrC", output.array, n + 1, Flag.POINTERS)
            output.require_range(1, info.nnz_C + 1)
        ptr, row, val = matrix.form()
        ptr += 1
        row += 1
        if output is None:
            return ptr, row, val
        overwrite(output, ptr)
        wrap = FortranArray if isinstance(ptrC, FortranArray) else np.asarray
        rowC, valC = wrap(row), wrap(val)
    return ptrC, rowC, valC


@recorded
def mi35_factorizeC(
    n: int,
    ptr: Any,
    row: Any,
    val: Any,
    lsize: int,
    rsize: int,
    keep: mi35_keep,
    control: mi35_control,
    info: mi35_info,
    scale: Any = None,
    perm: Any = None,
) -> None:
    """Factorize as `mi35_factorize` does, from the lower triangle of C, which is not changed."""
    _PACKAGE.check(keep, info)
    n, control = integer("n", n), read_control(control, mi35_control)
    given = GivenMatrix(ptr, row, val)
    call = Factorization(lsize, rsize, keep, control, info, scale, perm)
    with call.reporting("mi35_factorizeC"):
        matrix = least_squares.formed_matrix(n, given)
        _measure(matrix, control, info)
        call.run(matrix)


@recorded
def mi35_precondition(n: int, keep: mi35_keep, z: Any, y: Any, info: mi35_info) -> None:
    """Set y = inv(M M') z, where M = Q inv(S) L. One array may be both z and y."""
    _PACKAGE.apply("mi35_precondition", PRECONDITIONERS, 1, n, keep, z, y, info)


@recorded
def mi35_solve(trans: bool, n: int, keep: mi35_keep, z: Any, y: Any, info: mi35_info) -> None:
    """Set y = inv(M) z, or with `trans` y = inv(M') z: what LSQR and LSMR need."""
    _PACKAGE.apply("mi35_solve", CHOLESKY_SOLVES, logical("trans", trans), n, keep, z, y, info)


@recorded
def mi35_finalise(keep: mi35_keep, info: mi35_info) -> None:
    """Free the factor, if there is one."""
    _PACKAGE.finalise(keep, info)


mi35_formc = mi35_formC
mi35_factorizec = mi35_factorizeC
