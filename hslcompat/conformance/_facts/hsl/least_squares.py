"""What only MI35 does: cleaning A, and factorizing or forming C = A'W²A."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import DECLARED, DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import (
    TALL,
    WEIGHT,
    HslDriver,
    indices,
    on_tall,
    to_dense,
)
from hslcompat.conformance._implementation import Implementation, require_python

_NORMAL = TALL.T * WEIGHT**2 @ TALL
_PADDED = np.insert(np.insert(TALL, 2, 0, axis=0), 1, 0, axis=1)  # row 3 and column 2 are empty


def add_facts(table: FactTable) -> None:
    _add_factorization(table)
    _add_singular(table)
    _add_cleaning(table)
    _add_limits(table)
    _add_counts(table)


def form(driver: HslDriver, **keywords: Any) -> Any:
    """Return `ptrC`, `rowC` and `valC`."""
    driver.change(ptrC=np.zeros(driver.n + 1, np.int32), rowC=None, valC=None)
    return driver.run("formC", **keywords)


def _add_factorization(table: FactTable) -> None:
    fact = table.fact

    @fact("factorize", DOCUMENTED, "mi35_factorize factorizes C = A'W²A, given A and W.", _NORMAL)
    def _(lib: Implementation) -> Any:
        return on_tall(lib).factorize(WEIGHT.copy()).factored()

    @fact("factorize.unweighted", DECLARED, "The weights are optional.", TALL.T @ TALL)
    def _(lib: Implementation) -> Any:
        return on_tall(lib).factorize().factored()

    @fact("factorize.square", DOCUMENTED, "m may equal n.", TALL[:3].T @ TALL[:3])
    def _(lib: Implementation) -> Any:
        return on_tall(lib, TALL[:3]).factorize().factored()

    sentence = "L L' stands for S Q' C Q S + alpha I, and the preconditioner undoes Q and S."

    @fact("factorize.shifted", DOCUMENTED, sentence, _NORMAL + 0.25 * np.eye(3))
    def _(lib: Implementation) -> Any:
        driver = on_tall(lib, iorder=3, iscale=5, alpha=1.0)
        return driver.factorize(WEIGHT.copy(), np.full(3, 2.0), indices([3, 2, 1])).factored()

    sentence = "A shift lets the factorization of a singular C succeed."

    @fact("factorize.rank_deficient", DOCUMENTED, sentence)
    def _(lib: Implementation) -> Any:
        return on_tall(lib, np.ones((4, 2))).factorize().shift() > 0

    sentence = "C may be formed first, and then gives the same factor as A does."

    @fact("formC", DOCUMENTED, sentence, _NORMAL)
    def _(lib: Implementation) -> Any:
        driver = on_tall(lib)
        ptr, row, val = form(driver, weight=WEIGHT.copy())
        driver.change(ptr=indices(ptr), row=indices(row), val=np.array(val)).run("factorizeC")
        return driver.factored()

    sentence = "mi35_formC gives the lower triangle by columns, with the rows in ascending order."
    expected = [[1, 4, 6, 7], [1, 2, 3, 2, 3, 3], _NORMAL[np.triu_indices(3)]]

    @fact("formC.layout", OURS, sentence, expected)
    def _(lib: Implementation) -> Any:
        return form(on_tall(lib), weight=WEIGHT.copy())


def _add_singular(table: FactTable) -> None:
    fact, normal = table.fact, _PADDED.T @ _PADDED

    def shifted(driver: HslDriver) -> Any:
        """Factorize, and return the flag and what has been factorized, less a positive shift."""
        flag, shift = driver.factorize().info.flag, driver.shift()
        return [flag, shift > 0, (driver.factored() - shift * np.eye(driver.n)).round(8)]

    sentence = "mi35_factorize takes an empty column, with flag +5 and a shift."

    @fact("factorize.empty_column", OURS, sentence, [5, True, normal])
    def _(lib: Implementation) -> Any:
        return shifted(on_tall(lib, _PADDED))

    sentence = "mi35_factorize takes m < n, with flag +102 and a shift."

    @fact("factorize.wide", OURS, sentence, [102, True, TALL @ TALL.T])
    def _(lib: Implementation) -> Any:
        return shifted(on_tall(lib, TALL.T))

    sentence = "mi35_factorizeC takes an empty row and column of C, with flag +5 and a shift."

    @fact("factorizeC.empty_column", OURS, sentence, [5, True, normal])
    def _(lib: Implementation) -> Any:
        return shifted(HslDriver(lib, normal, formed=True))

    sentence = "The matching does not refuse a zero column of A or of C."

    @fact("factorize.empty_column.matching", OURS, sentence, [5, 5])
    def _(lib: Implementation) -> Any:
        drivers = on_tall(lib, _PADDED, iscale=3), HslDriver(lib, normal, formed=True, iscale=3)
        return [driver.flag() for driver in drivers]

    sentence = "For an empty column of A, mi35_formC stores a zero on the diagonal of C."

    @fact("formC.empty_column", OURS, sentence, [[1, 2, 3], [1, 2], [5.0, 0.0]])
    def _(lib: Implementation) -> Any:
        return form(on_tall(lib, [[1, 0], [2, 0]]))


def _left(driver: HslDriver, *optional: Any, **keywords: Any) -> Any:
    """Clean the matrix, and return what is left of it."""
    m, n = driver.run("check_matrix", *optional, **keywords)
    return to_dense(m, n, driver.given["ptr"], driver.given["row"], driver.given["val"])


def _add_cleaning(table: FactTable) -> None:
    fact = table.fact

    @fact("check_matrix", DECLARED, "mi35_check_matrix removes empty rows and columns.", TALL)
    def _(lib: Implementation) -> Any:
        return _left(on_tall(lib, _PADDED))

    sentence = "The optional arguments are weight and then b, which lose the rows that A loses."

    @fact("check_matrix.optional", OURS, sentence, [[1, 2, 4, 5, 6], [11, 12, 14, 15, 16]])
    def _(lib: Implementation) -> Any:
        weight, b = np.arange(1.0, 7), np.arange(11.0, 17)
        _left(on_tall(lib, _PADDED), weight, b)
        return weight[:5], b[:5]

    sentence = "Duplicates are summed, and zeros and entries out of range are removed."

    @fact("check_matrix.entries", OURS, sentence, TALL + np.outer([0, 0, 1, 0, 0], [0, 0, 7]))
    def _(lib: Implementation) -> Any:
        return _left(on_tall(lib).append(3, 7.0).append(9, 1.0).append(1, 0.0))

    @fact("check_matrix.weightless", OURS, "Rows of zero weight are removed.", TALL[:4])
    def _(lib: Implementation) -> Any:
        return _left(on_tall(lib), weight=np.array([1.0, 1, 1, 1, 0]))

    sentence = "If cleaning leaves m < n, the flag is -4, and the new m and n are returned."

    @fact("check_matrix.too_few_rows", OURS, sentence, [[1, 2], -4])
    def _(lib: Implementation) -> Any:
        driver = on_tall(lib, [[1, 2], [0, 0]])
        return driver.call("check_matrix"), driver.info.flag

    for name, kept in ("kept_rows", [1, 2, 4, 5, 6]), ("kept_cols", [1, 3, 4]):
        sentence = f"In Python, info.{name} lists the original numbers of those that are left."

        @fact(f"info.{name}.meaning", OURS, sentence, kept)
        def _(lib: Implementation, name: str = name) -> Any:
            require_python(lib)
            driver = on_tall(lib, _PADDED)
            driver.run("check_matrix")
            return getattr(driver.info, name)


def _add_limits(table: FactTable) -> None:
    sentence = "mi35_check_matrix removes the rows of A with more than control%limit_rowA entries."

    @table.fact("control.limit_rowA.meaning", OURS, sentence, TALL)
    def _(lib: Implementation) -> Any:
        return _left(on_tall(lib, np.vstack([np.ones(3), TALL]), limit_rowA=2))

    for name, size, what in (
        ("limit_colC", 3, "a whole column"),
        ("limit_C", 6, "the lower triangle"),
    ):
        sentence = f"It is an error if {what} of C has more than control%{name} entries."

        @table.fact(f"control.{name}.meaning", OURS, sentence, [True, False, False])
        def _(lib: Implementation, name: str = name, size: int = size) -> Any:
            return [on_tall(lib, **{name: limit}).flag() < 0 for limit in (size - 1, size, -1)]


def _add_counts(table: FactTable) -> None:
    chain = np.array([[1.0, 1, 0], [0, 1, 1], [0, 0, 1], [1, 0, 0]])  # C is tridiagonal
    for name, expected, what in (
        ("nnz_C", 5, "the number of entries in the lower triangle of C"),
        ("avlenC", 7 / 3, "the mean number of entries in a whole column of C"),
        ("maxlenC", 3, "the greatest number of entries in a whole column of C"),
        ("maxlen", 2, "the number of entries in the longest row of A"),
    ):

        @table.fact(f"info.{name}.meaning", OURS, f"info%{name} is {what}.", expected)
        def _(lib: Implementation, name: str = name) -> Any:
            return getattr(on_tall(lib, chain).factorize().info, name)

    for name, expected, what in ("nzero", 2, "explicit zeros"), ("nzero_weight", 1, "zero weights"):
        sentence = f"info%{name} counts the {what} that mi35_check_matrix finds."

        @table.fact(f"info.{name}.meaning", OURS, sentence, expected)
        def _(lib: Implementation, name: str = name) -> Any:
            driver = on_tall(lib).append(1, 0.0).append(2, 0.0)
            driver.run("check_matrix", weight=np.array([1.0, 1, 1, 1, 0]))
            return getattr(driver.info, name)
