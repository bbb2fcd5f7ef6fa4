"""Sparse LSE without a ctrl: ever more careful factorizations, until X is backward stable.

Without pivoting, α is only a scaling, so it is 1 there. A regularization γ of the first block then
slows the iteration by γ/σ², and lets rounding slow it by u/γ; δ in the last block does the same
with the least singular value of B.
"""

from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from hslcompat._arguments import Array
from hslcompat.elemental._augmented import Augmented, Diagonal, Operator
from hslcompat.elemental._balance import balance, reciprocal_power
from hslcompat.elemental._engines import Engine, engine_for
from hslcompat.elemental._norms import column_norms
from hslcompat.elemental._nullspace import RankTests, probe
from hslcompat.elemental._rank import rank_tolerance
from hslcompat.elemental._refine import Refinement
from hslcompat.elemental._rows import RowBlock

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
    x = _Ladder(system, right, tolerance).climb()
    return x * (shrink * scaling.columns[:, None]) / units


class _Ladder:
    def __init__(self, system: Augmented, right: Array, tolerance: float) -> None:
        self._system, self._right, self._tolerance = system, right, tolerance
        self._ranks = RankTests(system, system.split(right)[2], tolerance)

    def climb(self) -> Array:
        with engine_for(self._system, pivoting=False) as engine:
            if (x := self._regularized(engine, _FIRST)) is not None:
                return x
            sigma_b = self._ranks.of_rows()
            least = max(_LEAST_REGULARIZATION, self._tolerance**2)
            second = Diagonal(least, 1, max(1e-3 * sigma_b**2, least))
            if (x := self._regularized(engine, second)) is not None:
                return x
        del engine
        return self._pivoted(self._ranks.of_columns(least**0.5), sigma_b)

    def _regularized(self, engine: Engine, sizes: Diagonal) -> Array | None:
        inverse = engine.factorize(sizes)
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
        system.B.scale(lift)
        with engine_for(system, pivoting=True) as engine:
            system.B.scale(1 / lift)
            if lifted := engine.factorize(Diagonal(0, sigma, 0)):
                x = Refinement(system, _scaled(lifted, rows), sigma, sigma).solve(self._right)
                if x is not None:
                    return x
        raise LinAlgError(
            "the sparse method did not converge: after scaling, the condition numbers are about "
            f"{1 / sigma:.0e} for [A; B] and {1 / sigma_b:.0e} for B; pass dense arrays if they fit"
        )


def _scaled(inverse: Operator, rows: Array) -> Operator:
    return lambda right: rows * inverse(rows * right)
