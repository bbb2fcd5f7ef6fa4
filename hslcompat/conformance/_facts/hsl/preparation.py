"""The orderings and scalings that `iorder` and `iscale` choose."""

from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DECLARED, DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import (
    DEFINITE,
    HslDriver,
    arrow,
    declared_in,
    indices,
    on_definite,
    path,
)
from hslcompat.conformance._implementation import Implementation

SHUFFLED = path([3, 6, 1, 5, 2, 4])
_CYCLE = [2, 3, 4, 1]


def add_facts(table: FactTable) -> None:
    mark = declared_in(table.family, "mi28")
    _add_orderings(table, mark)
    _add_scalings(table, mark)
    if table.family != "mi28":
        sentence = "The matrix may be reordered and scaled, or left as it is."

        @table.fact("preparation", DOCUMENTED, sentence, [True, True])
        def _(lib: Implementation) -> Any:
            plain, *others = (
                on_definite(lib, SHUFFLED, alpha=1.0, **choice).factorize().lower_factor()
                for choice in ({}, {"iorder": 1}, {"iscale": 1})
            )
            return [not np.allclose(factor, plain) for factor in others]


def _order(lib: Implementation, matrix: Array, iorder: int, *optional: Any, **keywords: Any) -> Any:
    """Return the variables in pivot order, from the rows of the triangle Q inv(S) L."""
    factor = HslDriver(lib, matrix, iorder=iorder).factorize(*optional, **keywords).lower_factor()
    last = [np.flatnonzero(abs(row) > 1e-12).max() for row in factor]
    return (np.argsort(last) + 1).tolist()


def _fill(lib: Implementation, matrix: Array, iorder: int) -> Any:
    factor = HslDriver(lib, matrix, iorder=iorder).factorize().lower_factor()
    return np.count_nonzero(abs(factor) > 1e-12) - np.count_nonzero(np.tril(matrix))


def _add_orderings(table: FactTable, mark: str) -> None:
    fact = table.fact

    sentence = "control%iorder chooses the ordering, and there is none if it is 0 or less."

    @fact("control.iorder.meaning", mark, sentence, [[1, 2, 3, 4, 5, 6]] * 2)
    def _(lib: Implementation) -> Any:
        return [_order(lib, SHUFFLED, iorder) for iorder in (0, -1)]

    for iorder, name in (1, "reverse Cuthill-McKee"), (6, "Sloan's"):
        sentence = f"Ordering {iorder} is {name}, which takes a path from one end to the other."

        @fact(f"control.iorder.{iorder}", mark, sentence, [3, 6, 1, 5, 2, 4])
        def _(lib: Implementation, iorder: int = iorder) -> Any:
            order = _order(lib, SHUFFLED, iorder)
            return min(order, order[::-1])

    for iorder, name in (2, "approximate minimum degree"), (5, "that of METIS"):
        sentence = f"Ordering {iorder} is {name}, under which an arrow matrix has no fill."

        @fact(f"control.iorder.{iorder}", mark, sentence, 0)
        def _(lib: Implementation, iorder: int = iorder) -> Any:
            return _fill(lib, arrow(6), iorder)

    @fact("control.iorder.3", mark, "Ordering 3 is the caller's.", [4, 3, 2, 1])
    def _(lib: Implementation) -> Any:
        return _order(lib, DEFINITE, 3, np.ones(4), indices([4, 3, 2, 1]))

    @fact("control.iorder.4", mark, "Ordering 4 is by ascending degree.", [1, 1, 2, 2, 2, 2])
    def _(lib: Implementation) -> Any:
        return [np.count_nonzero(SHUFFLED[k - 1]) - 1 for k in _order(lib, SHUFFLED, 4)]

    @fact("control.iorder.7", mark, "An ordering above 6 is the same as 6.")
    def _(lib: Implementation) -> Any:
        return _order(lib, SHUFFLED, 7) == _order(lib, SHUFFLED, 6)

    @fact("perm", OURS, "perm(i) is the position of variable i in the pivot order.", [4, 1, 2, 3])
    def _(lib: Implementation) -> Any:
        return _order(lib, DEFINITE, 3, perm=indices(_CYCLE))

    if table.family == "mi28":

        @fact("invp", DECLARED, "The caller's ordering may be passed as invp.", [4, 3, 2, 1])
        def _(lib: Implementation) -> Any:
            return _order(lib, DEFINITE, 3, invp=indices([4, 3, 2, 1]))

        @fact("invp.layout", OURS, "invp lists the variables in pivot order.", _CYCLE)
        def _(lib: Implementation) -> Any:
            return _order(lib, DEFINITE, 3, invp=indices(_CYCLE))


def _scaling(lib: Implementation, iscale: int, *optional: Any, iorder: int = 0) -> Any:
    """Return S: under a shift of 1, the matrix that is factored is A + inv(S)²."""
    driver = HslDriver(lib, iscale=iscale, iorder=iorder, alpha=1.0).factorize(*optional)
    return np.diag(driver.factored() - DEFINITE) ** -0.5


def _add_scalings(table: FactTable, mark: str) -> None:
    fact = table.fact
    by_diagonal, given = np.diag(DEFINITE) ** -0.5, np.array([0.5, 0.25, 2.0, 1.0])

    sentence = "control%iscale chooses the scaling, and there is none if it is 0 or less."

    @fact("control.iscale.meaning", mark, sentence, np.ones((2, 4)))
    def _(lib: Implementation) -> Any:
        return [_scaling(lib, iscale) for iscale in (0, -1)]

    sentence = "Scaling 1 divides by the square root of the 2-norm of each whole column."

    @fact("control.iscale.1", OURS, sentence, np.linalg.norm(DEFINITE, axis=0) ** -0.5)
    def _(lib: Implementation) -> Any:
        return _scaling(lib, 1)

    sentence = "Scaling 2 equilibrates: the largest entry of each column becomes about 1."

    @fact("control.iscale.2", OURS, sentence, np.ones(4), rtol=0.1)
    def _(lib: Implementation) -> Any:
        scale = _scaling(lib, 2)
        return abs(DEFINITE * np.outer(scale, scale)).max(axis=0)

    for iscale, name in (3, "by a matching, which in a definite matrix is"), (4, "by"):
        sentence = f"Scaling {iscale} is {name} the diagonal."

        @fact(f"control.iscale.{iscale}", mark, sentence, by_diagonal)
        def _(lib: Implementation, iscale: int = iscale) -> Any:
            return _scaling(lib, iscale)

    @fact("control.iscale.5", mark, "Scaling 5 is the caller's.", given)
    def _(lib: Implementation) -> Any:
        return _scaling(lib, 5, given.copy())

    @fact("control.iscale.6", mark, "A scaling above 5 is the same as 1.", np.ones(4))
    def _(lib: Implementation) -> Any:
        return _scaling(lib, 6) / _scaling(lib, 1)

    @fact(
        "scale", OURS, "The caller's scale is in the original order, whatever the ordering.", given
    )
    def _(lib: Implementation) -> Any:
        return _scaling(lib, 5, given.copy(), indices(_CYCLE), iorder=3)
