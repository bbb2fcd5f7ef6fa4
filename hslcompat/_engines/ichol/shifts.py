"""The search for diagonal shifts under which the factorization does not break down.

Block 0 holds the positive pivots and is shifted by +alpha[0]; block 1, if there is one, holds the
negative pivots and is shifted by -alpha[1].
"""

from dataclasses import dataclass

import numpy as np

from hslcompat._engines.errors import RangeError
from hslcompat._engines.ichol.attempt import Success, attempt
from hslcompat._engines.ichol.factor import IncompleteFactor
from hslcompat._engines.ichol.options import IcholOptions
from hslcompat._engines.ichol.preparation import OrderedMatrix
from hslcompat._engines.ichol.sweep import DropRules

# After this many attempts a shift grows at least tenfold, and is lowered no further. That ends
# the search even when the caller's factors are barely above 1.
_MANY_ATTEMPTS = 40


@dataclass(frozen=True)
class ShiftedFactor:
    """A factor, and how it was reached. The names are those of the HSL info."""

    factor: IncompleteFactor
    alpha: tuple[float, float]
    nshift: int
    nrestart: int
    size_r: int
    wrong_sign: bool  # of a diagonal entry, so that the first shift was raised


def factorize(matrix: OrderedMatrix, options: IcholOptions) -> ShiftedFactor:
    """Factorize under the least shifts that the search finds."""
    search = _Search(matrix, options)
    found = search.run()
    d = found.d if matrix.signed else None
    factor = IncompleteFactor(*found.lower, matrix.order + np.int32(1), matrix.scale, d)
    alpha = search.alpha[0], search.alpha[1]
    return ShiftedFactor(
        factor, alpha, search.nshift, search.nrestart, found.size_r, search.wrong_sign
    )


class _Search:
    """Attempts on one matrix, with the record of what was tried."""

    def __init__(self, matrix: OrderedMatrix, options: IcholOptions) -> None:
        negative = matrix.negative
        n, precision = len(negative), np.finfo(matrix.diagonal.dtype)
        self._matrix, self._negative, self._options = matrix, negative, options
        self._largest = float(precision.max)
        self._rules = DropRules(
            lsize=min(options.lsize, n),
            rsize=min(options.rsize, n),
            tau1=float(options.tau1),
            tau2=float(options.tau2) if options.tau2 < options.tau1 else 0.0,
            small=max(options.small, float(precision.tiny)),  # so that 1/pivot is finite
            rrt=options.rrt,
            base_fill=matrix.base_fill,
            definite=not negative.any(),
            row_mask=(1 << n.bit_length()) - 1,
            compensation=float(options.compensation),
        )
        self.alpha = list(options.alpha)
        self.wrong_sign = False
        self.nshift = 0
        self.nrestart = 0

    def run(self) -> Success:
        """Find shifts that work, leave them in ``alpha``, and return their factors."""
        self._cover_wrong_signs()
        found = self._raise_until_success()
        lowering = [block for block in (0, 1) if self.alpha[block] == self._options.lowalpha]
        while lowering and self.nrestart < min(self._options.maxshift, _MANY_ATTEMPTS):
            trial = self.alpha.copy()
            for block in lowering:
                trial[block] /= self._options.shift_factor2
            self.nrestart += 1
            outcome = self._try(trial)
            if isinstance(outcome, Success):
                found, self.alpha = outcome, trial
            elif self._block(outcome) in lowering:
                lowering.remove(self._block(outcome))
            else:
                break
        return found

    def _block(self, pivot: int) -> int:
        return int(self._negative[pivot])

    def _try(self, alpha: list[float]) -> Success | int:
        if max(alpha) > self._largest:
            raise RangeError("no finite shift prevents a breakdown; scale the matrix")
        self.nshift += any(alpha)
        diagonal = self._matrix.diagonal
        real = diagonal.dtype.type
        d = np.where(self._negative, real(-alpha[1]), real(alpha[0]))
        with np.errstate(over="ignore"):  # an infinite pivot is a breakdown like any other
            d += diagonal
        return attempt(self._matrix, d, self._rules)

    def _cover_wrong_signs(self) -> None:
        """Start from shifts that give the diagonal its signs. Block 1 may have zeros."""
        diagonal, negative = self._matrix.diagonal, self._negative
        least = float(diagonal.min(initial=np.inf, where=~negative))
        greatest = float(diagonal.max(initial=0, where=negative))
        for block, wrong, excess in ((0, least <= 0, -least), (1, greatest > 0, greatest)):
            if wrong:
                self.wrong_sign = True
                self.alpha[block] = max(self.alpha[block], excess + self._options.lowalpha)

    def _raise_until_success(self) -> Success:
        options, previous = self._options, -1
        while not isinstance(outcome := self._try(self.alpha), Success):
            growth = options.shift_factor * (2 if outcome == previous else 1)
            if self.nshift >= _MANY_ATTEMPTS:
                growth = max(growth, 10.0)
            block = self._block(outcome)
            self.alpha[block] = max(options.lowalpha, growth * self.alpha[block])
            previous = outcome
        return outcome
