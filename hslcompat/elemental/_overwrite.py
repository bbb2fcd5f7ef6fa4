"""The dense method in the caller's own storage."""

from itertools import combinations
from typing import Any

import numpy as np

from hslcompat._base.arguments import logical
from hslcompat._base.arrays import Array
from hslcompat.elemental._dense import generalized_rq
from hslcompat.elemental._dense.lapack import LocalBlock
from hslcompat.elemental._dense.scalapack import Grid
from hslcompat.elemental._matrices.containers import DistMatrix, Matrix
from hslcompat.elemental._problem.operands import LseProblem, Operand, team_among
from hslcompat.elemental._problem.result import (
    check_result,
    require_finite_solution,
    require_writable,
    store,
)


def Overwrite(A: Any, B: Any, C: Any, D: Any, X: Any, computeResidual: bool = False) -> None:
    """Solve a dense LSE problem into X, and leave the generalized RQ factorization in A and B.

    Parameters
    ----------
    A, B
        On return, B = [0 T₁₂]Q and A = ZRQ are stored as LAPACK's ggrqf stores them.
    C
        On return Zᴴ(AX - C) if `computeResidual`, and else destroyed.
    D
        Only read.
    X
        A container, which is resized, or an array of the right shape.

    All five are `Matrix`, `DistMatrix` or NumPy arrays of one floating-point type. The errors are
    those of `LSE`. A rank defect shows only in the factorization, by when A and B may have changed.
    """
    team = team_among(A, B, C, D, X)
    with team.together(), np.errstate(all="ignore"):
        residual = logical("computeResidual", computeResidual)
        team.agree("computeResidual", residual)
        problem = LseProblem(team, (A, B, C, D))
        result = Operand("X", X, team)
        _check_storage(problem, result)
        solution = (
            _in_arrays(problem, residual) if team.size == 1 else _on_grid(problem, X, residual)
        )
        require_finite_solution(solution)
        team.check()
        store(result, problem.solution_shape, solution)


def _block_size(operand: Operand) -> int | None:
    return operand.layout.block if operand.layout else None


def _check_storage(problem: LseProblem, X: Operand) -> None:
    operands = [*problem.operands, X]
    for operand in operands:
        name = operand.name
        if not isinstance(operand.value, Matrix | DistMatrix | np.ndarray):
            kind = type(operand.value).__name__
            raise TypeError(f"{name} must be a Matrix, a DistMatrix or a NumPy array, not {kind}")
        if operand.dtype != problem.dtype:
            raise TypeError(f"{name} must hold {problem.dtype} values, not {operand.dtype}")
        if problem.team.size > 1 and _block_size(operand) != _block_size(problem.A):
            raise ValueError(f"{name} must have the blockSize of A")
    for operand in operands[:3]:
        require_writable(operand)
    check_result(X, problem.solution_shape)
    for one, other in combinations(operands, 2):
        if one.value is other.value or np.shares_memory(one.local, other.local):
            raise ValueError(f"{one.name} and {other.name} must not share memory")


def _in_arrays(problem: LseProblem, residual: bool) -> Array:
    arrays = [
        np.require(operand.local, requirements=["F", "A", "E"]) for operand in problem.operands
    ]
    X = generalized_rq.overwrite(map(LocalBlock, arrays), residual)
    for operand, array in zip(problem.operands[:3], arrays, strict=False):
        if array is not operand.local:
            operand.local[...] = array
    return X.array


def _on_grid(problem: LseProblem, X: DistMatrix, residual: bool) -> Array:
    """Work on the grid of A. A matrix on another grid is copied there and back."""
    given = [operand.value for operand in problem.operands]
    model = given[0]._like(X.tag)
    matrices = [model._adopt(matrix) for matrix in given]
    with Grid.of(model) as grid:
        local = generalized_rq.overwrite(map(grid.block, matrices), residual).array
    for target, matrix in zip(given[:3], matrices, strict=False):
        if matrix is not target:
            target._local[...] = target._adopt(matrix)._local
    model._reset(*problem.solution_shape, local)
    return X._adopt(model)._local
