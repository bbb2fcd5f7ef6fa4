"""The routines that all three packages have, with their arguments in order."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import (
    DEFINITE,
    HslDriver,
    arrow,
    declared_in,
    indices,
    needing_shift,
    on_definite,
)
from hslcompat.conformance._implementation import Implementation

_SINGLE = 1e-5


def add_facts(table: FactTable) -> None:
    _add_calls(table)
    _add_sizes(table)
    if table.family != "mi30":
        _add_cholesky(table)


def _add_calls(table: FactTable) -> None:
    family, fact = table.family, table.fact
    mark = declared_in(family, "mi28", "mi35")
    factorize = "factorizeC" if family == "mi35" else "factorize"

    sentence = f"With room for all fill, {family}_{factorize} gives a complete factor of the matrix"

    @fact(factorize, mark, f"{sentence} whose lower triangle it is given by columns.", DEFINITE)
    def _(lib: Implementation) -> Any:
        return HslDriver(lib).factorize().factored()

    @fact(f"{factorize}.unsorted", OURS, "The rows of a column may come in any order.", DEFINITE)
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib)
        for name in ("row", "val"):
            driver.given[name][:3] = driver.given[name][2::-1].copy()
        return driver.factorize().factored()

    @fact(f"{factorize}.unchanged", OURS, "A matrix that needs no cleaning is unchanged on exit.")
    def _(lib: Implementation) -> bool:
        before, after = HslDriver(lib).given, HslDriver(lib, iorder=6, iscale=1).factorize().given
        return all(np.array_equal(before[name], after[name]) for name in ("ptr", "row", "val"))

    sentence = "The optional arguments after info are scale and then the caller's ordering."

    @fact(f"{factorize}.optional", mark, sentence, DEFINITE + 0.25 * np.eye(4))
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib, iorder=3, iscale=5, alpha=1.0)
        return driver.factorize(np.full(4, 2.0), indices([4, 3, 2, 1])).factored()

    sentence = f"{family}_precondition sets y to the preconditioner times z, and leaves z alone."
    z = DEFINITE @ [1.0, 2, 3, 4]

    @fact(
        "precondition", DOCUMENTED if family == "mi35" else mark, sentence, [np.arange(1.0, 5), z]
    )
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib).factorize().change(job=1, z=z.copy(), y=np.zeros(4))
        driver.run("precondition")
        return driver.given["y"], driver.given["z"]

    @fact("precondition.in_place", OURS, "One array may be both z and y.", [1.0, 2.0, 3.0, 4.0])
    def _(lib: Implementation) -> Any:
        both = z.copy()
        HslDriver(lib).factorize().change(job=1, z=both, y=both).run("precondition")
        return both

    @fact("finalise", mark, f"{family}_finalise takes keep and info, and gives flag 0.", 0)
    def _(lib: Implementation) -> Any:
        return HslDriver(lib).factorize().flag("finalise")

    @fact("finalise.frees", OURS, f"{family}_finalise frees the arrays of keep.", [True, False])
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib).factorize()
        before = driver.keep.fact_val is not None
        driver.run("finalise")
        return before, driver.keep.fact_val is not None

    @fact("finalise.twice", OURS, "To finalise a second time is harmless.", [0, 0])
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib).factorize()
        return driver.flag("finalise"), driver.flag("finalise")

    sentence = "The package exists in single precision too."

    @fact("single", DOCUMENTED if family == "mi35" else mark, sentence, DEFINITE, _SINGLE)
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib.in_single_precision())
        return driver.change(val=driver.given["val"].astype(np.float32)).factorize().factored()


def _column_counts(driver: HslDriver) -> Any:
    """Count the entries below the diagonal in each column of L."""
    return (abs(np.tril(driver.factorize().lower_factor(), -1)) > 1e-12).sum(axis=0)


def _add_sizes(table: FactTable) -> None:
    family, fact = table.family, table.fact
    mark = OURS if family == "mi28" else DOCUMENTED
    first = 2 if family == "mi35" else 5

    @fact("lsize", mark, "lsize limits the number of entries in each column of L.")
    def _(lib: Implementation) -> bool:
        few, many = (_column_counts(on_definite(lib, arrow(6)).change(lsize=k)) for k in (2, 6))
        return bool(few[1] <= 3 and many[1] == 4)

    rule = "lsize entries" if family == "mi35" else "lsize more entries than the matrix has there"

    @fact("lsize.count", OURS, f"Below the diagonal, a column of L has at most {rule}.", first)
    def _(lib: Implementation) -> Any:
        return _column_counts(HslDriver(lib, arrow(6)).change(lsize=2))[0]

    @fact("lsize.negative", OURS, "A negative lsize or rsize counts as 0.")
    def _(lib: Implementation) -> bool:
        zero, negative = (HslDriver(lib, arrow(6)).change(lsize=k, rsize=k) for k in (0, -3))
        return np.array_equal(zero.factorize().factored(), negative.factorize().factored())

    sentence = "R takes part in computing L and is then discarded, so rsize changes L's values but"

    @fact("rsize", mark, f"{sentence} not its size.", [True, True])
    def _(lib: Implementation) -> Any:
        matrix = np.array([[1, 0.5, 0.05], [0.5, 1, 0.3], [0.05, 0.3, 1]])
        drivers = [on_definite(lib, matrix, tau1=0.1).change(rsize=k) for k in (0, 1)]
        counts = [_column_counts(driver) for driver in drivers]
        without, with_r = (driver.factored() for driver in drivers)
        return not np.allclose(without, with_r), np.array_equal(*counts)

    sentence = "If the factorization would break down, the matrix is shifted, by info%alpha."

    @fact("shift", mark, sentence, [True, True])
    def _(lib: Implementation) -> Any:
        driver = on_definite(lib, needing_shift(0.3)).factorize()
        shifted = needing_shift(0.3) + driver.shift() * np.eye(2)
        return driver.shift() > 0.3, np.allclose(driver.factored()[:2, :2], shifted)


def _add_cholesky(table: FactTable) -> None:
    family, fact = table.family, table.fact
    lower = np.linalg.cholesky(DEFINITE)

    sentence = "L is lower triangular, with a positive diagonal."

    @fact("factor", DOCUMENTED if family == "mi35" else OURS, sentence, lower)
    def _(lib: Implementation) -> Any:
        return HslDriver(lib).factorize().lower_factor()

    sentence = f"{family}_solve solves with Q inv(S) L, or if trans is true with its transpose."
    expected = [np.linalg.inv(lower), np.linalg.inv(lower).T]

    @fact("solve", declared_in(family, "mi28", "mi35"), sentence, expected)
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib).factorize()
        return [driver.operator("solve", trans=trans) for trans in (False, True)]

    sentence = "With an ordering and a scaling too, the two solves make up the preconditioner."

    @fact(
        "solve.product", DOCUMENTED if family == "mi35" else OURS, sentence, np.linalg.inv(DEFINITE)
    )
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib, iorder=6, iscale=1).factorize()
        return driver.operator("solve", trans=True) @ driver.operator("solve", trans=False)
