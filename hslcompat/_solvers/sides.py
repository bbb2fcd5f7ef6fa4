"""The right sides of a call as real vectors, and their solutions in the caller's form again."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Array, Doubles
from hslcompat._solvers import inputs, operands


def columns(name: str, value: Any, rows: int) -> Array:
    """Return one vector or several as the columns of a dense array."""
    given = operands.numbers(name, value)
    given = given.toarray() if sp.issparse(given) else given
    if given.ndim not in (1, 2) or len(given) != rows:
        raise ValueError(
            f"{name} must be a vector of {rows} entries, or have such vectors as its columns, not "
            f"the shape {given.shape}"
        )
    return np.asarray(given[:, None] if given.ndim == 1 else given)


class Sides:
    """The rows of `b`, and of `x0` if there is one, are the real vectors that a solver works on.

    A complex side of a real matrix makes two of them. A complex matrix is solved in its real form,
    for which the parts of a vector are `interleaved`.
    """

    def __init__(self, b: Array, x0: Any, n: int, interleaved: bool) -> None:
        """`b` has a column for each side, and n is the number of the caller's unknowns."""
        self._interleaved, self._count = interleaved, b.shape[1]
        self._split = b.dtype.kind == "c" and not interleaved
        self.b, self.x0 = self._real("b", b), None
        if x0 is not None:
            start = columns("x0", x0, n)
            if start.shape[1] != self._count:
                raise ValueError(
                    f"x0 must have {self._count} column(s) as b has, not {start.shape}"
                )
            if start.dtype.kind == "c" and not (interleaved or self._split):
                raise TypeError("x0 must be real, as the matrix and b are")
            self.x0 = self._real("x0", start)

    def _real(self, name: str, given: Array) -> Doubles:
        inputs.require_finite(name, given[:, 0] if self._count == 1 else given)
        if self._interleaved:
            return np.array(given.T, complex, order="C").view(float)
        if self._split:
            given = np.stack([given.real, given.imag], axis=2).reshape(len(given), 2 * self._count)
        return np.ascontiguousarray(given.T, float)

    def label(self, index: int) -> str:
        """Name a row of `b` for a message, if there are several."""
        side, part = divmod(index, 1 + self._split)
        words = [f"right side {side + 1} of {self._count}"] * (self._count > 1)
        words += [("real part", "imaginary part")[part]] * self._split
        return f"{', '.join(words)}: " if words else ""

    def restore(self, x: Doubles) -> Array:
        """Return the solutions, given as rows, as a vector or as columns."""
        if self._interleaved:
            x = x.view(complex)
        elif self._split:
            x = x[::2] + 1j * x[1::2]
        return x[0] if self._count == 1 else x.T

    def worst(self, figures: Doubles, sizes: Doubles) -> float:
        """Return the largest of some relative figures, given what each is relative to.

        Those of the two parts of a complex side are made relative to the larger part.
        """
        if self._split:
            larger = np.maximum(sizes[::2], sizes[1::2]).repeat(2)
            figures = figures * np.divide(sizes, larger, np.ones(len(sizes)), where=sizes > 0)
        return float(figures.max(initial=0.0))
