"""The helper functions that Elemental's example scripts use. All are collective."""

import itertools
import sys
from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arguments import real
from hslcompat._base.arrays import Array
from hslcompat.elemental._dense.scalapack import Grid
from hslcompat.elemental._matrices.containers import Container, DistMatrix, DistMultiVec
from hslcompat.elemental._matrices.norms import column_norms
from hslcompat.elemental._matrices.storage import SparseContainer
from hslcompat.elemental._matrices.tags import iTag
from hslcompat.elemental._parallel.layout import noise
from hslcompat.elemental._parallel.team import Team
from hslcompat.elemental._problem.operands import Operand, container, team_among
from hslcompat.elemental._problem.orientation import NORMAL, check_orient, oriented_share

_draws = itertools.count(1)  # calls of `Uniform`


def _require_room(source: Operand, name: str, target: Container) -> None:
    """Refuse to drop an imaginary or a fractional part."""
    if not np.can_cast(source.dtype, target._dtype, "same_kind"):
        raise TypeError(f"{name} holds {target._dtype}, and {source.name} is {source.dtype}")


def Zeros(A: Container, m: int, n: int) -> None:
    """Make A an m×n zero matrix."""
    with team_among(A).together():
        container("A", A)._reset(*A._checked_shape(m, n))


def Uniform(A: Container, m: int, n: int, center: complex = 0, radius: float = 1) -> None:
    """Make A m×n, with entries uniform on an interval, or on a disc if A is complex.

    Each call draws new numbers. They are the same in every run, and on any number of ranks.
    """
    team = team_among(A)
    with team.together():
        container("A", A)._number(center)
        if not 0 <= real("radius", radius) < np.inf:
            raise ValueError(f"radius must be finite and at least 0, not {radius}")
        Zeros(A, m, n)
        seed = 2 * int(team.max(next(_draws)))
        rows, values = A._rows.indices(), np.empty(A._local.shape, A._dtype, order="F")
        columns, step = A._columns.indices(), max(2**16 // max(len(rows), 1), 1)
        for start in range(0, len(columns), step):
            keys = rows[:, None] + m * columns[start : start + step]
            values[:, start : start + step] = center + _ball(keys, seed, radius, A._dtype.kind)
        A._reset(m, n, sp.csr_array(values) if isinstance(A, SparseContainer) else values)


def _ball(keys: Array, seed: int, radius: float, kind: str) -> Array:
    draw = noise(keys, seed)
    if kind == "c":
        return radius * np.sqrt(np.abs(draw)) * np.exp(1j * np.pi * noise(keys, seed + 1))
    return np.rint((int(radius) + 0.5) * draw).astype(np.int64) if kind == "i" else radius * draw


def Copy(src: Any, dst: Container) -> None:
    """Give `dst` the shape and entries of `src`, which may be of another kind, or an array.

    A serial `src` is read by each rank for its own share; a serial `dst` gets the whole matrix.
    """
    team = team_among(dst, src)
    with team.together():
        source = Operand("src", src, team if team_among(src).size > 1 else team_among())
        _require_room(source, "dst", container("dst", dst))
        team.agree("the shape of src", source.shape)
        copy = dst._blank(*source.shape)
        if source.team.size == 1:
            copy._take_share(source.local)
        elif dst._team.size == 1:
            copy._add(*src._gathered())
        else:
            copy._add_matrix(src)
        dst._reset(*source.shape, copy._local)


def Scale(alpha: complex, A: Container) -> None:
    """Multiply A by `alpha`."""
    team = team_among(A)
    with team.together():
        container("A", A)._require_ready("A")
        alpha = A._number(alpha)
        team.check()
        values = A._local.data if isinstance(A, SparseContainer) else A._local
        values *= alpha


def VCat(A: Container, B: Container) -> Any:
    """Return A on top of B, in a container like A."""
    team = team_among(A, B)
    with team.together():
        top, bottom = Operand("A", container("A", A), team), Operand("B", container("B", B), team)
        _require_room(bottom, "A", A)
        if top.shape[1] != bottom.shape[1]:
            raise ValueError(
                f"A and B must have the same width, not {top.shape} and {bottom.shape}"
            )
        stack = A._like(A.tag)
        stack._reset(A.Height() + B.Height(), A.Width())
        stack._add_matrix(A)
        stack._add_matrix(B, A.Height())
        return stack


def Multiply(orient: int, alpha: complex, A: Any, X: Any, beta: complex, Y: Container) -> None:
    """Set Y to alpha·op(A)·X + beta·Y, where `orient` is `NORMAL`, `TRANSPOSE` or `ADJOINT`."""
    team = team_among(A, X, Y)
    with team.together():
        check_orient(orient, team)
        left, right = Operand("A", A, team), Operand("X", X, team)
        result = Operand("Y", container("Y", Y), team)
        alpha, beta = Y._number(alpha), Y._number(beta)
        _check_product(orient, left, right, result)
        product = _product(orient, left, right, Y, team)
        team.check()
        Y._local[...] = alpha * product + (beta * Y._local if beta else 0)


def _check_product(orient: int, A: Operand, X: Operand, Y: Operand) -> None:
    if Y.is_sparse:
        raise TypeError("Y must be dense")
    _require_room(A, "Y", Y.value)
    _require_room(X, "Y", Y.value)
    height, inner = A.shape if orient == NORMAL else A.shape[::-1]
    if inner != X.shape[0] or Y.shape != (height, X.shape[1]):
        raise ValueError(f"op(A) is {(height, inner)} and X is {X.shape}, but Y is {Y.shape}")


def _product(orient: int, A: Operand, X: Operand, Y: Container, team: Team) -> Array:
    """This rank's share of op(A)·X, in the layout of Y."""
    if team.size == 1:
        return oriented_share(A, orient) @ X.dense_rows()
    if isinstance(A.value, DistMatrix) and isinstance(Y, DistMatrix) and Y.tag != iTag:
        product = Y._like(Y.tag)
        product._reset(*Y._shape)
        left, right = (product._adopt(M.value) for M in (A, X))
        with Grid.of(product) as grid:
            grid.block(product).add_product(1, "NTC"[orient], grid.block(left), grid.block(right))
        return Y._adopt(product)._local
    rows = A.row_block(Y._dtype)
    multiply = (rows.times, rows.transposed_times, rows.adjoint_times)[orient]
    by_rows = DistMultiVec(Y.tag, team.comm)
    by_rows._reset(Y.Height(), Y.Width(), multiply(X.dense_rows().astype(Y._dtype)))
    return Y._copy_of(by_rows)._local


def FrobeniusNorm(A: Any) -> float:
    """Return the square root of the sum of squares of the entries."""
    team = team_among(A)
    with team.together(), np.errstate(all="ignore"):
        operand = Operand("A", A, team)
        values = operand.local.data if operand.is_sparse else operand.local.ravel("K")
        wide = values.astype(np.result_type(values.dtype, np.float64), copy=False)
        return float(column_norms(wide[:, None], team)[0])


def Finalize() -> None:
    """Flush the output. MPI ends with the interpreter, so other code can go on using it."""
    sys.stdout.flush()
    sys.stderr.flush()
