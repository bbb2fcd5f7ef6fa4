"""`LeastSquares`: the problem without constraints if op(A) is tall, and of least norm if wide."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from hslcompat.elemental._ctrl import LeastSquaresCtrl
from hslcompat.elemental._drivers import solve
from hslcompat.elemental._parallel.team import Team
from hslcompat.elemental._problem.operands import LseProblem, Operand, team_among
from hslcompat.elemental._problem.orientation import NORMAL, check_orient, transposed
from hslcompat.elemental._problem.rank import COLUMN_DEFECT, ROW_DEFECT, without_constraints


def LeastSquares(A: Any, B: Any, ctrl: LeastSquaresCtrl | None = None, orient: int = NORMAL) -> Any:
    """Minimise ‖op(A)X - B‖_F, or if op(A) is wide, ‖X‖_F subject to op(A)X = B.

    `orient` is `NORMAL`, `TRANSPOSE` or `ADJOINT`. A must have full rank. The other arguments, the
    result and the errors are those of `LSE`.

    >>> LeastSquares([[1], [1]], [1, 3]).round(12)
    array([2.])
    >>> LeastSquares([[1, 2]], [5]).round(12)
    array([1., 2.])
    """
    team = team_among(A, B)
    try:
        with team.together(), np.errstate(all="ignore"):
            check_orient(orient, team)
            return solve(_as_lse(team, A, B, orient), ctrl)
    except LinAlgError as error:
        if str(error).startswith((ROW_DEFECT, COLUMN_DEFECT)):
            error.args = (without_constraints(str(error), _name(orient)),)
        raise


def _name(orient: int) -> str:
    return "A" if orient == NORMAL else "op(A)"


def _as_lse(team: Team, A: Any, B: Any, orient: int) -> LseProblem:
    left, right = Operand("A", A, team), Operand("B", B, team)
    if orient != NORMAL:
        left.require_finite()  # while the position that it reports is the caller's
        left = Operand(_name(orient), transposed(left, orient), team)
    given, absent = (left.value, B), (_without_rows(left), _without_rows(right))
    wide = left.shape[0] < left.shape[1]
    (A, C), (B, D) = (absent, given) if wide else (given, absent)
    return LseProblem(team, (A, B, C, D), (left.name, left.name, "B", "B"), least_norm=wide)


def _without_rows(operand: Operand) -> Any:
    if operand.is_container:
        return operand.value._blank(0, operand.shape[1])
    if operand.is_sparse and operand.value.ndim == 2:
        return sp.csr_array((0, operand.shape[1]), dtype=operand.dtype)
    return np.empty((0, *np.shape(operand.value)[1:]), operand.dtype)
