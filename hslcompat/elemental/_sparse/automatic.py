"""Sparse LSE without a ctrl: ever more careful factorizations, until X is backward stable.

Without pivoting, α is only a scaling, so it is 1 there. A regularization γ of the first block then
slows the iteration by γ/σ², and lets rounding slow it by u/γ; δ in the last block does the same
with the least singular value of B.
"""

from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from hslcompat._base.arrays import Array, Operator
from hslcompat.elemental._matrices.norms import column_norms
from hslcompat.elemental._matrices.row_block import RowBlock
from hslcompat.elemental._problem.balance import balance, reciprocal_power
from hslcompat.elemental._problem.rank import rank_tolerance
from hslcompat.elemental._sparse.augmented import Augmented, Diagonal
from hslcompat.elemental._sparse.direct import DirectSolver, direct_solver
from hslcompat.elemental._sparse.nullspace import RankTests, probe
from hslcompat.elemental._sparse.refinement import Refinement

_EXACT = Diagonal(0, 1, 0)
_FIRST = Diagonal(1e-11, 1, 1e-8)
_LEAST_REGULARIZATION = 1e-14
_NORM_STEPS = 4


def solve(A: RowBlock, B: RowBlock, C: Array, D: Array, data: np.dtype[Any]) -> Array:
    """Return this rank's rows of X. A and B, in double precision, are scaled in place.

    `data` is the type that the caller's numbers came in, which decides what counts as dependent.
    """
    system = Augmented(A, B)
    scaling = balance(A, B, B.rows.length, system.team)
    shrink = float(reciprocal_power(np.array(system.stacked_norm(_NORM_STEPS))))
    system.scale(shrink)
    right = system.join(C * scaling.weight, D * scaling.rows[:, None])
    units = reciprocal_power(column_norms(right, system.team))
    right *= units
    tolerance = rank_tolerance(data, system.dtype, max(A.rows.length, A.columns.length))
    x = _Attempts(system, right, tolerance).solve()
    return x * (shrink * scaling.columns[:, None]) / units


class _Attempts:
    def __init__(self, system: Augmented, right: Array, tolerance: float) -> None:
        self._system, self._right, self._tolerance = system, right, tolerance
        self._ranks = RankTests(system, system.split(right)[2], tolerance)

    def solve(self) -> Array:
        with direct_solver(self._system, pivoting=False) as solver:
            if (x := self._regularized(solver, _FIRST)) is not None:
                return x
            sigma_b = self._ranks.of_rows()
            least = max(_LEAST_REGULARIZATION, self._tolerance**2)
            second = Diagonal(least, 1, max(1e-3 * sigma_b**2, least))
            if (x := self._regularized(solver, second)) is not None:
                return x
        del solver
        return self._pivoted(self._ranks.of_columns(least**0.5), sigma_b)

    def _regularized(self, solver: DirectSolver, sizes: Diagonal) -> Array | None:
        inverse = solver.factorize(sizes)
        if inverse is None:
            return None
        if (left := probe(self._system, _EXACT, inverse)) is not None:
            self._ranks.examine(left)
            return None
        return Refinement(self._system, inverse, 1, sizes.top**0.5).solve(self._right)

    def _pivoted(self, sigma: float, sigma_b: float) -> Array:
        """α = σ gives the least condition number, once B is lifted to singular values from 1."""
        system, lift = self._system, float(reciprocal_power(np.array(sigma_b)))
        rows = system.spread(np.array([[1], [1], [lift]]))
        sizes = Diagonal(0, sigma, 0)
        system.B.scale(lift)
        with direct_solver(system, pivoting=True) as solver:
            system.B.scale(1 / lift)
            if lifted := solver.factorize(sizes):
                inverse = _corrected(_scaled(lifted, rows), system.operator(sizes))
                x = Refinement(system, inverse, sigma, sigma).solve(self._right)
                if x is not None:
                    return x
        raise LinAlgError(
            "the sparse method did not converge: after scaling, the condition numbers are about "
            f"{1 / sigma:.0e} for [A; B] and {1 / sigma_b:.0e} for B; pass dense arrays if they fit"
        )


def _scaled(inverse: Operator, rows: Array) -> Operator:
    return lambda right: rows * inverse(rows * right)


def _corrected(inverse: Operator, multiply: Operator) -> Operator:
    """Follow each solve with a step of iterative refinement.

    An ill-conditioned B turns mere rounding in the last block into a large y. A single solve leaves
    the rounding of that y in the second block, where FGMRES would stall on it.
    """

    def solve_twice(right: Array) -> Array:
        z = inverse(right)
        return z + inverse(right - multiply(z))

    return solve_twice
