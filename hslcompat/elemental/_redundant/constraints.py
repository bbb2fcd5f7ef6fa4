"""The constraints BX = D on one process: which rows to keep, and whether X meets the others."""

from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.norms import nonzero
from hslcompat.elemental._problem.rank import contradictory_rows, nearly_dependent_rows, unmet_rows
from hslcompat.elemental._redundant.elimination import Elimination
from hslcompat.elemental._redundant.units import Sizes, Units, units_of_a, units_of_b

_EPS = float(np.finfo(np.float64).eps)
_GAP = 64  # between the sizes of rows that count as small and as large
_MOST_GROWTH = 64  # of rounding errors, from the kept rows to a dropped one
_CLEARLY = 1000  # the gain in the least singular value that is worth leaving the units of A


def in_own_units(
    B: Any, D: Array, sizes: Sizes, data: np.dtype[Any], zero: float
) -> list["Constraints"]:
    """The constraints in the units of A and, if those blur B, in the units of B: the best first.

    B is a CSR array without zeros, and it and D are in double precision. `data` is the type that
    they came in, and `zero` is the singular value that the method takes for zero.
    """
    zero = max(zero, 256 * _EPS)
    tolerance = max(16 * float(np.finfo(data).eps), 1024 * _EPS)
    of_a = units_of_a(B, sizes)
    first = Constraints(of_a, D, sizes.c_columns, zero, tolerance)
    if not of_a.hidden or (of_b := units_of_b(B, sizes)).hidden >= of_a.hidden:
        return [first]
    second = Constraints(of_b, D, sizes.c_columns, zero, tolerance)
    gain = len(second.choice.kept) - len(first.choice.kept)
    if gain == 0 and second.choice.sigma > _CLEARLY * first.choice.sigma:
        return [second, first]
    # A row that only the units of B tell from the others is kept only if X would miss it.
    return [first, second] if gain >= 0 else [first]


class Constraints:
    """B and D in units in which the unknowns are X / `columns`, with a `choice` of rows to keep.

    A row holds if its residual is at most `tolerance` times the size of its terms.
    """

    def __init__(
        self, units: Units, D: Array, c_sizes: Array, zero: float, tolerance: float
    ) -> None:
        self.B, self.D, self.columns = units.B, D * units.rows[:, None], units.columns
        self._c_sizes, self._zero, self._tolerance = c_sizes, zero, tolerance
        self.choice = Elimination(self.B, zero)

    def _residuals(self, X: Array, sides: Array) -> tuple[Array, Array]:
        """D - BX for these right sides, and the size of the terms of each of its entries."""
        D = self.D[:, sides]
        return D - self.B @ X, np.abs(D) + abs(self.B) @ np.abs(X)

    def unmet(self, X: Array, sides: Array, accuracy: float, slack: float = 1) -> Array:
        """Flag the entries of D - BX that are large beside their own terms.

        `accuracy` is what the method aims at, if that is above rounding. A row such as x₁ = 0 has
        no terms but its error, so it is measured by X and C, as is any row far below them.
        """
        residuals, sizes = self._residuals(X, sides)
        residuals = np.abs(residuals)
        whole = np.maximum(np.abs(X).max(axis=0, initial=0), self._c_sizes[sides])
        only_error = (self.D[:, sides] == 0) & (residuals > sizes / 2)
        sizes += whole * np.where(only_error, 1, 16 * _EPS)
        return residuals > slack * max(self._tolerance, accuracy) * sizes

    def require_accuracy(self, X: Array, sides: Array, accuracy: float) -> None:
        """Raise if X misses dropped rows while it is too inaccurate in the kept ones to say why."""
        unmet = np.asarray(self.unmet(X, sides, accuracy, _MOST_GROWTH).any(axis=1))
        if unmet[self.choice.kept].any() and unmet[self.choice.dropped].any():
            raise unmet_rows(unmet)

    def check(self, X: Array, sides: Array, accuracy: float) -> Array:
        """Raise if X misses a dropped row by more than the kept rows account for.

        Those pass on their residuals, which are subtracted, and their rounding, which is allowed.
        Flag each right side in which a row passed only because much larger ones were kept.
        """
        choice, dropped = self.choice, self.choice.dropped
        residuals, sizes = self._residuals(X, sides)
        misses = np.abs(choice.reduce(residuals))
        suspect = ~(misses <= self._tolerance * sizes[dropped])
        loose = suspect | self.unmet(X, sides, accuracy)[dropped]
        doubtful = np.zeros(len(sides), bool)
        growth = choice.spread(np.ones(len(sizes)))
        for k in np.flatnonzero(loose.any(axis=0)):
            typical = choice.spread(sizes[:, k]) / growth
            allowed = self._tolerance * typical * np.minimum(growth, _MOST_GROWTH)
            failed = suspect[:, k] & ~(misses[:, k] <= allowed)
            if failed.any():
                y = choice.combination(dropped[failed][0])
                raise contradictory_rows(y, dropped[failed], sides[k], self.D.shape[1])
            doubtful[k] = (loose[:, k] & (typical > _GAP * sizes[dropped, k])).any()
        return doubtful

    def keep_small_rows(self, X: Array, side: Array) -> None:
        """Choose again for one right side, so that no row follows from much larger ones."""
        sizes = self._residuals(X, side)[1][:, 0]
        shares = np.maximum(sizes / nonzero(sizes.max(initial=0)), _EPS**2)
        self.choice = Elimination(self.B, self._zero, np.ceil(np.log(shares) / np.log(_GAP)))

    def undecided(self) -> LinAlgError:
        """The error for kept rows that the method has refused as dependent."""
        kept, zero = self.choice.kept, 4 * max(self._zero, self.choice.sigma)
        while not len((coarser := Elimination(self.B[kept], zero)).dropped):
            zero *= 4
        return nearly_dependent_rows(coarser.combination(coarser.dropped[0]), kept)
