"""What each routine does with its arguments in order, and what it leaves alone."""

from typing import Any

import numpy as np

from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fact import DECLARED, DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.skyline.calls import (
    BEAM,
    DEFLECTION,
    JUNK,
    LOAD,
    UNSYMMETRIC,
    RoutineTable,
    Start,
    each_routine,
)
from hslcompat.conformance._implementation import require_python

_PURPOSES = {
    "x": "X receives the solution, and IERROR is 0.",
    "f": "the factors replace the matrix, ready for a solve, and IERROR is 0.",
    "s": "the factors and IWRK turn BX into the solution, and IERROR is 0.",
    "d": "the matrix is factored, the solution replaces BX, and IERROR is 0.",
    "r": "a rough solution in X is refined, and IERROR is 0.",
}
_WRITTEN = {
    "n": "rparam",
    "f": "au al iparam iwrk",
    "s": "bx",
    "c": "rparam",
    "r": "x ferr berr",
    "d": "au al bx iparam iwrk",
    "x": "auf alf x ferr berr iparam rparam iwrk",
}
_RESULT_SLOTS = {"n": ["anorm"], "c": ["ainorm", "rcond"], "f": ["ipvt_loc"], "d": ["ipvt_loc"],
                 "x": ["ipvt_loc", "anorm", "ainorm", "rcond"]}  # fmt: skip


def add_facts(table: FactTable) -> None:
    for facts in each_routine(table, "".join(_PURPOSES)):
        _add_solution(facts)
    for facts in each_routine(table):
        _add_extent(facts)
        _add_names(facts)
    for facts in each_routine(table, "s"):
        _add_unused(facts)


def _add_solution(facts: RoutineTable) -> None:
    """The documented fact takes a symmetric matrix, so that the layout of AL does not matter."""

    @facts.fact(
        "result", _PURPOSES[facts.job], DEFLECTION, OURS if facts.job == "r" else DOCUMENTED
    )
    def _(start: Start) -> Any:
        driver = start(BEAM, LOAD)
        driver.given["x"] *= 1.001
        return driver.run().solution()

    if facts.routine.startswith("du"):
        x = np.array([1.0, 2, 3])

        @facts.fact("unsymmetric", "AU and AL hold the two triangles of the matrix.", [x, x], OURS)
        def _(start: Start) -> Any:
            return [start(UNSYMMETRIC, UNSYMMETRIC @ x, istore=k).run().solution() for k in (1, 2)]


def _add_extent(facts: RoutineTable) -> None:
    names = declared.required(facts.routine)
    written = [name for name in names if name in _WRITTEN[facts.job].split()]

    @facts.fact("written", f"no argument changes but {', '.join(written).upper()}.", written, OURS)
    def _(start: Start) -> Any:
        driver = start()
        driver.given["x"] *= 1.001
        return driver.changes()

    results = _RESULT_SLOTS.get(facts.job, [])
    sentence = f"unless more is asked for, no slot is written{' but ' if results else ''}"
    places = [list(facts.slots[slot]) for slot in results]

    @facts.fact("written_slots", f"{sentence}{', '.join(results)}.", places, OURS)
    def _(start: Start) -> Any:
        return start().changed_slots()

    @facts.fact("empty", "a matrix of order 0 is no error.", 0, OURS)
    def _(start: Start) -> Any:
        return start(np.zeros((0, 0))).flag()


def _add_names(facts: RoutineTable) -> None:
    expected = [position for _, position in facts.slots.values()]

    @facts.fact("slots", "IParam and RParam know each slot by its name.", expected, OURS)
    def _(start: Start) -> Any:
        require_python(lib := start().lib)
        arrays = {"iparam": lib.IParam(facts.routine), "rparam": lib.RParam(facts.routine)}
        for array in arrays.values():
            array[:] = np.arange(1, 101)
        return [getattr(arrays[array], slot) for slot, (array, _) in facts.slots.items()]


def _add_unused(facts: RoutineTable) -> None:
    symmetric = facts.routine == "dsskys"
    for name, mark in ("rparam", DOCUMENTED), ("rwrk", DECLARED):
        sentence = f"{name.upper()} is not used."

        @facts.fact(f"{name}.unused", sentence, [DEFLECTION, True], mark if symmetric else OURS)
        def _(start: Start, name: str = name) -> Any:
            driver = start(BEAM, LOAD)
            driver.given[name][:] = JUNK
            return driver.run().solution(), (driver.given[name] == JUNK).all()
