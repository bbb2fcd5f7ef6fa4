"""The arguments of the expert driver: their lengths, and their values on entry and on exit."""

from typing import Any

import numpy as np

from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fact import OURS, FactTable
from hslcompat.conformance._facts.skyline.calls import (
    BEAM,
    DEFLECTION,
    JUNK,
    LOAD,
    RoutineTable,
    Start,
    junk,
)

_INPUTS = "n au iaudiag nau al ialdiag nal b ldb ldx nbx"
_ARRAYS = "au auf iaudiag al alf ialdiag ferr berr iparam rparam iwrk rwrk"
_SIDES = np.outer(LOAD, [1, 2, 3])
_SOLUTIONS = np.outer(DEFLECTION, [1, 2, 3])


def add_facts(table: FactTable) -> None:
    facts = RoutineTable(table, "x")
    _add_lengths(facts)
    _add_right_sides(facts)
    _add_workspace(facts)


def _add_lengths(facts: RoutineTable) -> None:
    own = declared.required(facts.routine)
    for name in filter(own.__contains__, _INPUTS.split()):

        @facts.fact(f"{name}.unchanged", f"{name.upper()} is unchanged on exit.")
        def _(start: Start, name: str = name) -> bool:
            driver = start()
            if name in declared.SCALARS:  # as an array of no dimension, which could be changed
                driver.change(**{name: np.array(driver.given[name], np.int32)})
            return name not in driver.changes()

    for name in filter(own.__contains__, _ARRAYS.split()):
        sentence = f"{name.upper()} may be longer than needed, and the rest is left alone."

        @facts.fact(f"{name}.longer", sentence, [DEFLECTION, [JUNK] * 3])
        def _(start: Start, name: str = name) -> Any:
            driver = start(BEAM, LOAD)
            array = driver.given[name]
            longer = np.append(array, junk(3).astype(array.dtype))
            return driver.change(**{name: longer}).run().solution(), longer[-3:]

    sentence = "the outputs and the workspace need no value on entry."

    @facts.fact("outputs.unspecified", sentence, DEFLECTION)
    def _(start: Start) -> Any:
        driver = start(BEAM, LOAD, idet=1)
        for name in ("auf", "alf", "x", "ferr", "berr", "rwrk"):
            driver.given[name][:] = np.nan
        driver.given["rparam"][2:] = np.nan
        return driver.run().solution()


def _add_right_sides(facts: RoutineTable) -> None:
    @facts.fact(
        "nbx",
        "NBX is the number of right sides, and each has its FERR and BERR.",
        [_SOLUTIONS, True],
    )
    def _(start: Start) -> Any:
        given = start(BEAM, _SIDES).run().given
        bounds = np.append(given["ferr"], given["berr"])
        return given["x"], ((bounds >= 0) & (bounds < 1e-9)).all()

    sentence = "B and X may have more than NBX columns, and the others are left alone."

    @facts.fact("nbx.fewer", sentence, np.column_stack([_SOLUTIONS[:, :2], junk(5)]))
    def _(start: Start) -> Any:
        return start(BEAM, _SIDES).change(nbx=2).run().given["x"]

    @facts.fact("nbx.zero", "NBX = 0 is no error.", 0, OURS)
    def _(start: Start) -> Any:
        return start().change(nbx=0).flag()

    @facts.fact("ldb", "LDB is the leading dimension of B, and may exceed N.", _SOLUTIONS)
    def _(start: Start) -> Any:
        b = np.asfortranarray(np.vstack([_SIDES, junk(2, 3)]))
        return start(BEAM, _SIDES).change(b=b, ldb=7).run().given["x"]

    expected = np.vstack([_SOLUTIONS, junk(1, 3)])

    @facts.fact("ldx", "LDX is the leading dimension of X, and may exceed N.", expected)
    def _(start: Start) -> Any:
        return start(BEAM, _SIDES).change(x=junk(6, 3), ldx=6).run().given["x"]


def _add_workspace(facts: RoutineTable) -> None:
    for job in "sr":
        later = (facts.routine[:-1] + job).upper()
        sentence = f"the factors and the first 2n elements of IWRK serve a later call of {later}."

        @facts.fact(f"iwrk.{later.lower()}", sentence, DEFLECTION)
        def _(start: Start, job: str = job) -> Any:
            return start(BEAM, LOAD).run().solve_with_factors(job)

    @facts.fact("rwrk", "no element of RWRK after the first 3n is overwritten.", [JUNK] * 15)
    def _(start: Start) -> Any:
        return start(nrwrk=30).change(rwrk=junk(30)).run().given["rwrk"][15:]

    sentence = "IWRK(1) is 21100 + istore, and 10 more for an unsymmetric matrix."
    first = 21101 if facts.routine == "dsskyx" else 21111

    @facts.fact("iwrk.tag", sentence, [first, first + 1], OURS)
    def _(start: Start) -> Any:
        return [start(istore=istore).run().given["iwrk"][0] for istore in (1, 2)]

    sentence = "the factors and IWRK are unchanged on exit if ifactor = 1."

    @facts.fact("auf.unchanged", sentence, [])
    def _(start: Start) -> Any:
        driver = start(factored=BEAM, ifactor=1)
        before = driver.given["iwrk"][:10].copy()
        changed = {"auf", "alf"}.intersection(driver.changes())
        return sorted(changed) + ["iwrk"] * (not np.array_equal(before, driver.given["iwrk"][:10]))
