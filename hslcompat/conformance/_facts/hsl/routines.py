"""The routines that all three packages have, with their arguments in order."""

import itertools
from typing import Any

import numpy as np

from hslcompat.conformance._fact import DECLARED, DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import (
    DEFINITE,
    HslDriver,
    arrow,
    declared_in,
    indices,
    on_definite,
)
from hslcompat.conformance._implementation import Implementation

_SINGLE = 1e-5


def add_facts(table: FactTable) -> None:
    _add_triangle(table)
    _add_calls(table)
    _add_sizes(table)
    _add_stabilization(table)
    if table.family != "mi30":
        _add_cholesky(table)


def _add_triangle(table: FactTable) -> None:
    family, fact = table.family, table.fact
    routine = "factorizeC" if family == "mi35" else "factorize"
    sentence = f"With room for all fill, {family}_{routine} gives a complete factor of the matrix"
    sentence += " whose lower triangle it is given by columns."

    @fact(routine, declared_in(family, "mi28"), sentence, DEFINITE)
    def _(lib: Implementation) -> Any:
        return HslDriver(lib, formed=True).factorize().factored()

    @fact(f"{routine}.unsorted", OURS, "The rows of a column may come in any order.", DEFINITE)
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib, formed=True)
        for name in ("row", "val"):
            driver.given[name][:3] = driver.given[name][2::-1].copy()
        return driver.factorize().factored()

    @fact(f"{routine}.unchanged", OURS, "A matrix that needs no cleaning is unchanged on exit.")
    def _(lib: Implementation) -> bool:
        driver = HslDriver(lib, formed=True, iorder=6, iscale=1)
        before = {name: driver.given[name].copy() for name in ("ptr", "row", "val")}
        return all(np.array_equal(driver.factorize().given[name], before[name]) for name in before)

    sentence = f"{family}_{routine} takes its arguments in their order, and scale and then the"
    sentence += " caller's ordering are optional."

    @fact(f"{routine}.arguments", declared_in(family, "mi28", "mi35"), sentence, [1.25, 2.25, 3.25])
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib, np.diag([1, 2, 3]), formed=True, iorder=3, iscale=5, alpha=1.0)
        return np.diag(driver.factorize(np.full(3, 2.0), indices([3, 2, 1])).factored())


def _add_calls(table: FactTable) -> None:
    family, fact = table.family, table.fact
    mark = declared_in(family, "mi28", "mi35")
    y = np.arange(1.0, 5)
    z = DEFINITE @ y

    def preconditioned(lib: Implementation) -> dict[str, Any]:
        driver = HslDriver(lib).factorize().change(job=1, z=z.copy(), y=np.zeros(4))
        driver.run("precondition")
        return driver.given

    sentence = f"{family}_precondition sets y to the preconditioner times z."

    @fact("precondition", DOCUMENTED if family == "mi35" else mark, sentence, y)
    def _(lib: Implementation) -> Any:
        return preconditioned(lib)["y"]

    @fact("precondition.unchanged", OURS, "z is unchanged on exit.", z)
    def _(lib: Implementation) -> Any:
        return preconditioned(lib)["z"]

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


def _add_stabilization(table: FactTable) -> None:
    mark, fact = OURS if table.family == "mi28" else DOCUMENTED, table.fact
    # With tau1 = 0.1, column 1 has one entry for L and two for R.
    matrix = np.array(
        [[1, 0.5, 0.05, 0.02], [0.5, 1, 0.2, 0.2], [0.05, 0.2, 1, 0], [0.02, 0.2, 0, 1]]
    )

    def driver(lib: Implementation, rsize: int, **controls: float) -> HslDriver:
        return on_definite(lib, matrix, **{"tau1": 0.1} | controls).change(rsize=rsize)

    def differ(*drivers: HslDriver) -> list[bool]:
        factored = [each.factorize().factored() for each in drivers]
        return [not np.allclose(*pair) for pair in itertools.pairwise(factored)]

    sentence = "rsize limits the number of entries in each column of R, which helps to compute L."

    @fact("rsize", mark, sentence, [True, True, False])
    def _(lib: Implementation) -> Any:
        return differ(*(driver(lib, rsize) for rsize in (0, 1, 4, 5)))

    @fact("rsize.discarded", mark, "R is discarded, and adds no entry to L.")
    def _(lib: Implementation) -> Any:
        return np.array_equal(_column_counts(driver(lib, 0)), _column_counts(driver(lib, 4)))

    sentence = "The user controls the dropping of small entries from L, and from R."

    @fact("dropping", mark, sentence, [True, True])
    def _(lib: Implementation) -> Any:
        return differ(driver(lib, 4, tau1=0.01), driver(lib, 4), driver(lib, 4, tau2=0.03))

    sentence = "If the factorization would break down, a positive shift is added to the diagonal."

    @fact("shift", mark, sentence, [True, True])
    def _(lib: Implementation) -> Any:
        added = on_definite(lib, np.ones((2, 2))).factorize().factored()[:2, :2] - 1
        return added[0, 0] > 0, np.allclose(added, added[0, 0] * np.eye(2))


def _add_cholesky(table: FactTable) -> None:
    family, fact = table.family, table.fact
    lower = np.linalg.cholesky(DEFINITE)

    sentence = "L is lower triangular, with a positive diagonal."

    @fact("factor", DOCUMENTED if family == "mi35" else OURS, sentence, lower)
    def _(lib: Implementation) -> Any:
        return HslDriver(lib).factorize().lower_factor()

    sentence = f"{family}_solve takes trans, n, keep, z, y and info, and gives flag 0."

    @fact("solve.arguments", DECLARED, sentence, 0)
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib).factorize()
        return driver.change(trans=False, z=np.ones(4), y=np.zeros(4)).flag("solve")

    sentence = f"{family}_solve solves with Q inv(S) L, or if trans is true with its transpose."

    @fact("solve", OURS, sentence, [np.linalg.inv(lower), np.linalg.inv(lower).T])
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib).factorize()
        return [driver.operator("solve", trans=trans) for trans in (False, True)]

    sentence = "With an ordering and a scaling too, the two solves make up the preconditioner."

    @fact("solve.product", OURS, sentence, np.linalg.inv(DEFINITE))
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib, iorder=6, iscale=1).factorize()
        return driver.operator("solve", trans=True) @ driver.operator("solve", trans=False)
