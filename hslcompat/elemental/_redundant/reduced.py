"""Solving with the kept constraints, by either method and on any number of ranks.

Rank 0 gathers B and D. The other ranks run the same code on constraints without rows.
"""

from collections.abc import Callable
from itertools import cycle, islice
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.containers import DistMultiVec, DistSparseMatrix
from hslcompat.elemental._matrices.norms import column_norms, group_norms, joint_norms
from hslcompat.elemental._matrices.tags import tag_of
from hslcompat.elemental._parallel.layout import route
from hslcompat.elemental._problem.operands import LseProblem, Operand
from hslcompat.elemental._problem.rank import CONTRADICTION, ROW_DEFECT, rank_tolerance
from hslcompat.elemental._redundant.constraints import Constraints, in_own_units
from hslcompat.elemental._redundant.units import Sizes

Method = Callable[[LseProblem], Any]

_REFINEMENTS = 3


def solve(problem: LseProblem, method: Method, accuracy: float) -> Array:
    """Return the whole of X on every rank.

    `method` solves a problem of full rank, to the relative residual `accuracy`, or 0 for rounding.
    """
    A, dtype, team = problem.A, problem.dtype, problem.team
    wide = np.result_type(dtype, np.float64)
    if A.is_sparse:
        zero = rank_tolerance(dtype, wide, max(A.shape))
    else:
        zero = rank_tolerance(dtype, dtype, A.shape[1])
    B, D = _on_first_rank(problem.B, wide), _on_first_rank(problem.D, wide).toarray()
    c_norms = column_norms(problem.C.dense_rows().astype(wide), team)
    sizes = Sizes(_column_norms(A, dtype), c_norms, np.abs(D).max(axis=1, initial=0))
    forms = in_own_units(B, D, sizes, dtype, zero)
    errors = []
    for constraints in islice(cycle(forms), int(team.max(len(forms)))):
        try:
            with team.together():
                return _Reduced(problem, constraints, method, accuracy).solve()
        except LinAlgError as error:
            errors.append(error)
    raise errors[-1] if str(errors[-1]).startswith(CONTRADICTION) else errors[0]


class _Reduced:
    """The problem in the units of some constraints, with only the rows that they keep."""

    def __init__(
        self, problem: LseProblem, constraints: Constraints, method: Method, accuracy: float
    ) -> None:
        self._problem, self._constraints = problem, constraints
        self._method, self._accuracy = method, accuracy
        self._columns = self._of_first_rank(constraints.columns)
        self._A = _with_scaled_columns(problem.A, self._columns, problem.dtype)

    def _of_first_rank(self, value: Any) -> Any:
        team = self._problem.team
        return team.allgather(value if team.rank == 0 else None)[0]

    def solve(self) -> Array:
        """Return X in the caller's units, once it has passed the check."""
        constraints, sides = self._constraints, np.arange(self._problem.solution_shape[1])
        X = self._solve_for(sides)
        doubtful = self._of_first_rank(constraints.check(X, sides, self._accuracy))
        while len(sides := sides[doubtful]):
            constraints.keep_small_rows(X[:, sides[:1]], sides[:1])
            X[:, sides] = self._solve_for(sides)
            doubtful = self._of_first_rank(constraints.check(X[:, sides], sides, self._accuracy))
            doubtful[0] = False  # These rows were chosen for it, so its check is final.
        return (X * self._columns[:, None]).astype(self._problem.dtype)

    def _solve_for(self, sides: Array) -> Array:
        """Return these columns of X, in our units.

        The methods make the residual small in norm. Refinement makes it small in each row, where
        the rows differ much in size.
        """
        constraints, kept = self._constraints, self._constraints.choice.kept
        B, D = constraints.B[kept], constraints.D[np.ix_(kept, sides)]
        C = self._problem.C.dense_rows()[:, sides]
        X = self._run(B, C, D)
        for _ in range(_REFINEMENTS):
            if not self._of_first_rank(constraints.unmet(X, sides, self._accuracy)[kept].any()):
                return X
            X += self._run(B, np.zeros_like(C), D - B @ X)
        constraints.require_accuracy(X, sides, self._accuracy)
        return X

    def _run(self, B: Any, C: Array, D: Array) -> Array:
        problem, team = self._problem, self._problem.team
        (m, n), rank = problem.A.shape, int(team.sum(B.shape[0]))
        if n > m + rank:
            raise LinAlgError(
                f"[A; B] does not have full column rank: B has rank {rank}, so there are more "
                f"unknowns than equations and independent constraints (n = {n} > {m} + {rank})"
            )
        rest = [M.astype(problem.dtype) for M in (B, C, D)]
        if team.size > 1:
            kinds, comm = (DistSparseMatrix, DistMultiVec, DistMultiVec), problem.A.value._comm
            rest = [kind.FromLocal(M, comm) for kind, M in zip(kinds, rest, strict=True)]
        try:
            X = self._method(LseProblem(team, (self._A, *rest)))
        except LinAlgError as error:
            # Ranks share only the text of an error. This one numbers the kept rows alone.
            if str(error).startswith(ROW_DEFECT):
                message = str(self._constraints.undecided()) if team.rank == 0 else None
                raise LinAlgError(self._of_first_rank(message)) from None
            raise
        return (X.ToNumPy() if team.size > 1 else X).astype(D.dtype)


def _on_first_rank(operand: Operand, dtype: np.dtype[Any]) -> Any:
    """A CSR copy without zeros: whole on rank 0, and without rows on the others."""
    team, (height, width) = operand.team, operand.shape
    if team.size == 1:
        whole = sp.csr_array(operand.local.astype(dtype))
    else:
        rows, columns, values = operand.value._entries()
        rows, columns, values = route(team, np.zeros(len(rows), int), rows, columns, values)
        shape = height * (team.rank == 0), width
        whole = sp.csr_array((values.astype(dtype), (rows, columns)), shape=shape)
    whole.eliminate_zeros()
    return whole


def _local_columns(A: Operand) -> Array:
    return A.value._columns.indices() if A.team.size > 1 else np.arange(A.shape[1])


def _column_norms(A: Operand, dtype: np.dtype[Any]) -> Array:
    local, partial = A.local.astype(dtype, copy=False), np.zeros(A.shape[1])
    if A.is_sparse:
        partial = group_norms(local.indices, np.abs(local.data), A.shape[1])
    else:
        partial[_local_columns(A)] = column_norms(local)
    return joint_norms(partial, A.team)


def _with_scaled_columns(A: Operand, factors: Array, dtype: np.dtype[Any]) -> Any:
    """A copy: an array on one process, and a container of the same layout on several."""
    if A.team.size > 1:
        copy = A.value._like(tag_of(dtype))._copy_of(A.value)
        local = copy._local
    else:
        copy = local = A.local.astype(dtype)
    if A.is_sparse:
        local.data *= factors[local.indices]
    else:
        local *= factors[_local_columns(A)]
    return copy
