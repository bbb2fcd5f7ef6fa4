"""The storage modes, on arrays that are written out here in full."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import DECLARED, OURS, FactTable
from hslcompat.conformance._facts.skyline.calls import (
    BEAM,
    DEFLECTION,
    JUNK,
    LOAD,
    UNSYMMETRIC,
    RoutineTable,
    SkylineDriver,
    Start,
    junk,
)

# BEAM in each mode: the pointers, the values and the factors.
_BEAM = {
    1: ([1, 3, 5, 7, 12], [2, -2, 3, -2, 5, -3, 10, -1, 0, 0, 4, 10],
        [2, -1, 1, -2, 1, -3, 1, -0.5, -1, -2, -2, 0.5]),
    2: ([1, 2, 4, 6, 8, 13], [2, 3, -2, 5, -2, 10, -3, 10, 4, 0, 0, -1],
        [2, 1, -1, 1, -2, 1, -3, 0.5, -2, -2, -1, -0.5]),
}  # fmt: skip
_X = np.array([1.0, 2, 3])


def _with_upper(driver: SkylineDriver, pointers: list[int], values: Any) -> SkylineDriver:
    arrays = {"iaudiag": np.array(pointers, np.int32), "au": np.array(values, float)}
    return driver.change(nau=len(values), auf=junk(len(values)), **arrays)


def add_facts(table: FactTable) -> None:
    facts = RoutineTable(table, "x")
    symmetric = table.family == "dssky"

    for istore, pointers, rule in (
        (1, [1, 2], "IAUDIAG has n elements, and NAU = IAUDIAG(n)"),
        (2, [1, 2, 3], "IAUDIAG has n + 1 elements, and NAU = IAUDIAG(n+1) - 1"),
    ):

        @facts.fact(f"iaudiag.mode{istore}", f"with istore = {istore}, {rule}.", [0.5, 0.25])
        def _(start: Start, istore: int = istore, pointers: Any = pointers) -> Any:
            driver = start(np.diag([2.0, 4.0]), istore=istore)
            return _with_upper(driver, pointers, [2, 4]).run().solution()

    for istore, mode, mark, order in (
        (
            1,
            "profile_in",
            DECLARED if symmetric else OURS,
            "from its first non-zero to the diagonal",
        ),
        (2, "diagonal_out", OURS, "from the diagonal upward"),
    ):
        sentence = f"with istore = {istore}, each column of AU runs {order}."

        @facts.fact(f"au.{mode}", sentence, DEFLECTION, mark)
        def _(start: Start, istore: int = istore) -> Any:
            return (
                _with_upper(start(BEAM, LOAD, istore=istore), *_BEAM[istore][:2]).run().solution()
            )

        sentence = (
            f"with istore = {istore}, AUF has the layout of AU, and D itself on its diagonal."
        )

        @facts.fact(f"auf.{mode}", sentence, np.array(_BEAM[istore][2], float), OURS)
        def _(start: Start, istore: int = istore) -> Any:
            return start(istore=istore).run().factor()

    above = [1, 3, 5, 7, 8, 9, 10]
    sentence = "AUF receives the factorization, whose factor U is unit upper triangular."

    @facts.fact("auf", sentence, np.take(_BEAM[1][2], above))
    def _(start: Start) -> Any:
        return start().run().factor()[above]

    if not symmetric:
        _add_lower(facts)


def _add_lower(facts: RoutineTable) -> None:
    sentence = (
        "AL holds the lower triangle by rows, with its own profile and unread diagonal places."
    )

    @facts.fact("al.layout", sentence, _X)
    def _(start: Start) -> Any:
        lower = {
            "al": np.array([JUNK, 2, JUNK, 1, 0, JUNK], float),
            "ialdiag": np.array([1, 3, 6], np.int32),
        }
        driver = start(UNSYMMETRIC, UNSYMMETRIC @ _X).change(nal=6, alf=junk(6), **lower)
        return _with_upper(driver, [1, 3, 5], [4, 1, 5, 3, 8]).run().solution()

    @facts.fact(
        "alf", "ALF receives L of A = L D U, which has a unit diagonal.", [0.5, 0.25, -1 / 18]
    )
    def _(start: Start) -> Any:
        return start(UNSYMMETRIC).run().factor("al")[[1, 3, 4]]

    sentence = (
        "with istore = 3, block j of AU is row j's left part, column j's top part, and A(j,j)."
    )

    @facts.fact("au.structurally_symmetric", sentence, _X)
    def _(start: Start) -> Any:
        driver = start(UNSYMMETRIC, UNSYMMETRIC @ _X).set(istore=3)
        dummies = {"al": junk(1), "alf": junk(1), "ialdiag": junk(1, dtype=np.int32), "nal": 0}
        blocks = [4, 2, 1, 5, 1, 0, 0, 3, 8]
        return _with_upper(driver.change(**dummies), [1, 4, 9], blocks).run().solution()
