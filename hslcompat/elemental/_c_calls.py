"""The 24 names of Elemental's C interface, which fill X and return an error code."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from hslcompat._base.signals.handlers import raised_by_handler
from hslcompat.elemental._drivers import solve
from hslcompat.elemental._matrices.containers import (
    DistMatrix,
    DistMultiVec,
    DistSparseMatrix,
    Matrix,
    SparseMatrix,
)
from hslcompat.elemental._matrices.tags import DTYPES, TAGS
from hslcompat.elemental._problem import result
from hslcompat.elemental._problem.operands import LseProblem, Operand, team_among

EL_SUCCESS = 0
EL_ALLOC_ERROR = 1
EL_OUT_OF_BOUNDS_ERROR = 2
EL_ARG_ERROR = 3
EL_LOGIC_ERROR = 4
EL_RUNTIME_ERROR = 5
EL_ERROR = -1

_CODES: dict[type[Exception], int] = {
    MemoryError: EL_ALLOC_ERROR,
    IndexError: EL_OUT_OF_BOUNDS_ERROR,
    TypeError: EL_ARG_ERROR,
    LinAlgError: EL_RUNTIME_ERROR,  # before ValueError, its base
    ValueError: EL_LOGIC_ERROR,
    Exception: EL_ERROR,
}
CONTAINERS = {  # of A and B, and of C, D and X
    "": (Matrix, Matrix),
    "Dist": (DistMatrix, DistMatrix),
    "Sparse": (SparseMatrix, Matrix),
    "DistSparse": (DistSparseMatrix, DistMultiVec),
}


def _check_kind(operand: Operand, kind: type, dtype: str) -> None:
    """An array may stand for a serial container, and as input it may hold integers."""
    value, name = operand.value, operand.name
    stands_in = not hasattr(value, "tag") and kind is (
        SparseMatrix if operand.is_sparse else Matrix
    )
    if not (isinstance(value, kind) or (stands_in and (name != "X" or hasattr(value, "flags")))):
        raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
    if operand.dtype.name != dtype and not (
        stands_in and name != "X" and operand.dtype.kind in "biu"
    ):
        raise TypeError(f"{name} must hold {dtype} values, not {operand.dtype}")


def error_code(error: Exception) -> int:
    return next(code for kind, code in _CODES.items() if isinstance(error, kind))


def solve_into(family: str, dtype: str, *arguments: Any) -> None:
    """Do the work of one name, whose arguments are A, B, C, D, X and perhaps ctrl."""
    values, ctrl = arguments[:5], arguments[5:]
    team = team_among(*values)
    with team.together(), np.errstate(all="ignore"):
        if any(given is None for given in ctrl):
            raise TypeError("ctrl must be a LeastSquaresCtrl, not None")
        problem, X = LseProblem(team, values[:4]), Operand("X", values[4], team)
        for operand in (*problem.operands, X):
            _check_kind(operand, CONTAINERS[family][operand.name not in "AB"], dtype)
        result.check_result(X, problem.solution_shape)
        problem.dtype = np.dtype(dtype)
        result.fill(X, solve(problem, ctrl[0] if ctrl else None))


def _call(name: str) -> Callable[..., int]:
    """Make the function with a name such as "ElLSEXDistSparse_z"."""
    stem, dtype = name.removeprefix("ElLSE")[:-2], DTYPES[TAGS[name[-1]]].name
    family = stem.removeprefix("X")

    def coded(values: tuple[Any, ...], *ctrl: Any) -> int:
        try:
            solve_into(family, dtype, *values, *ctrl)
        except Exception as error:
            if raised_by_handler(error):
                raise
            if team_among(*values).rank == 0:
                print(f"{name}: {error}", file=sys.stderr)
            return error_code(error)
        return EL_SUCCESS

    def standard(A: Any, B: Any, C: Any, D: Any, X: Any) -> int:
        return coded((A, B, C, D, X))

    def expert(A: Any, B: Any, C: Any, D: Any, X: Any, ctrl: Any) -> int:
        return coded((A, B, C, D, X), ctrl)

    function: Any = standard if stem == family else expert
    left, right = (kind.__name__ for kind in CONTAINERS[family])
    function.__name__ = function.__qualname__ = name
    function.__doc__ = (
        f"`LSE` in {dtype}: A and B are `{left}`, and C, D and X are `{right}`.\n\n"
        "Fill X and return `EL_SUCCESS`, or print the cause on standard error and return its code."
    )
    return function


ElLSE_s = _call("ElLSE_s")
ElLSE_d = _call("ElLSE_d")
ElLSE_c = _call("ElLSE_c")
ElLSE_z = _call("ElLSE_z")
ElLSEDist_s = _call("ElLSEDist_s")
ElLSEDist_d = _call("ElLSEDist_d")
ElLSEDist_c = _call("ElLSEDist_c")
ElLSEDist_z = _call("ElLSEDist_z")
ElLSESparse_s = _call("ElLSESparse_s")
ElLSESparse_d = _call("ElLSESparse_d")
ElLSESparse_c = _call("ElLSESparse_c")
ElLSESparse_z = _call("ElLSESparse_z")
ElLSEDistSparse_s = _call("ElLSEDistSparse_s")
ElLSEDistSparse_d = _call("ElLSEDistSparse_d")
ElLSEDistSparse_c = _call("ElLSEDistSparse_c")
ElLSEDistSparse_z = _call("ElLSEDistSparse_z")
ElLSEXSparse_s = _call("ElLSEXSparse_s")
ElLSEXSparse_d = _call("ElLSEXSparse_d")
ElLSEXSparse_c = _call("ElLSEXSparse_c")
ElLSEXSparse_z = _call("ElLSEXSparse_z")
ElLSEXDistSparse_s = _call("ElLSEXDistSparse_s")
ElLSEXDistSparse_d = _call("ElLSEXDistSparse_d")
ElLSEXDistSparse_c = _call("ElLSEXDistSparse_c")
ElLSEXDistSparse_z = _call("ElLSEXDistSparse_z")
