"""The argument X, for the calls that fill it. It is written only once nothing can fail."""

from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.containers import Container
from hslcompat.elemental._matrices.storage import DenseContainer
from hslcompat.elemental._problem.operands import LseProblem, Operand


def require_finite_solution(X: Array) -> None:
    if np.count_nonzero(np.isfinite(X)) < X.size:
        raise LinAlgError(f"X overflows {X.dtype}: scale C and D down")


def require_writable(operand: Operand) -> None:
    if not operand.local.flags.writeable:
        raise TypeError(f"{operand.name} is written, so it must not be read-only")


def check_result(X: Operand, shape: tuple[int, int]) -> None:
    """Raise unless `store` will work."""
    if isinstance(X.value, Container):
        X.value._require_resizable(shape, "X")
    elif X.shape != shape:
        raise ValueError(f"X must have the shape {shape}, not {X.value.shape}")
    if X.shape == shape:
        require_writable(X)


def result_for(problem: LseProblem, X: Any) -> Operand:
    """Check an X of any dense kind."""
    if not isinstance(X, DenseContainer | np.ndarray):
        raise TypeError(f"X must be a dense container or a NumPy array, not {type(X).__name__}")
    result = Operand("X", X, problem.team)
    if result.dtype != problem.dtype:
        raise TypeError(f"X must hold {problem.dtype} values, not {result.dtype}")
    check_result(result, problem.solution_shape)
    return result


def store(X: Operand, shape: tuple[int, int], local: Array) -> None:
    if isinstance(X.value, Container) and X.shape != shape:
        X.value._reset(*shape, np.asfortranarray(local))
    else:
        X.local[...] = local


def fill(X: Operand, solution: Any) -> None:
    """Store a container or an array, in whichever layout. Collective."""
    found = Operand("X", solution, X.team)
    local = found.local if X.team.size == 1 else X.value._copy_of(solution)._local
    X.team.check()
    store(X, found.shape, local)
