"""Each value of IERROR, and the faults that give it. The original documents only 0."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.skyline.calls import (
    BEAM,
    JUNK,
    RoutineTable,
    SkylineDriver,
    Start,
    each_routine,
)
from hslcompat.conformance._facts.skyline.later_slots import SMALL_PIVOTS
from hslcompat.conformance._facts.skyline.method import NEARLY_SINGULAR
from hslcompat.conformance._implementation import Implementation, require_python

_NAMES = {
    0: "SUCCESS", -1: "BAD_N", -2: "BAD_NAU", -3: "BAD_NAL", -4: "BAD_POINTER",
    -5: "BAD_LEADING_DIMENSION", -6: "BAD_NBX", -7: "SHORT_ARRAY", -8: "NOT_FINITE", -9: "OVERLAP",
    -10: "BAD_NIPARAM", -11: "BAD_NRPARAM", -12: "BAD_NIWRK", -13: "BAD_NRWRK", -14: "BAD_ISTORE",
    -15: "BAD_IPARAM", -16: "BAD_RPARAM", -20: "NOT_FACTORED", -30: "SMALL_PIVOT",
    -31: "ZERO_PIVOT", -32: "OVERFLOW", -33: "SINGULAR", -40: "OUT_OF_MEMORY", -999: "UNEXPECTED",
}  # fmt: skip

Fault = Callable[[Start], SkylineDriver]


def _argument(**arguments: Any) -> Fault:
    return lambda start: start().change(**arguments)


def _slot(**slots: Any) -> Fault:
    return lambda start: start().set(**slots)


def _overlap(start: Start) -> SkylineDriver:
    driver = start()
    return driver.change(auf=driver.given["au"])


def _short(name: str) -> Fault:
    def fault(start: Start) -> SkylineDriver:
        require_python((driver := start()).lib)
        return driver.change(**{name: driver.given[name][:-1].copy()})

    return fault


_FAULTS: list[tuple[str, int, str, Fault]] = [
    ("n", -1, "N is negative", _argument(n=-1)),
    ("nau", -2, "NAU disagrees with IAUDIAG", _argument(nau=11)),
    (
        "iaudiag",
        -4,
        "the pointers count from 0",
        _argument(iaudiag=np.array([0, 2, 4, 6, 11], np.int32)),
    ),
    ("ldb", -5, "LDB is less than N", _argument(ldb=4)),
    ("ldx", -5, "LDX is less than N", _argument(ldx=4)),
    ("nbx", -6, "NBX is negative", _argument(nbx=-1)),
    *(
        (f"short_{name}", -7, f"{name.upper()} is too short", _short(name))
        for name in ("au", "auf", "iaudiag", "ferr", "berr", "iparam", "rparam", "iwrk", "rwrk")
    ),
    ("not_finite", -8, "the input holds NaN", _argument(au=np.full(12, np.nan))),
    ("overlap", -9, "AUF is the same array as AU", _overlap),
    ("niparam", -10, "niparam is less than 100", _slot(niparam=99)),
    ("nrparam", -11, "nrparam is less than 100", _slot(nrparam=99)),
    ("istore", -14, "there is no such storage mode", _slot(istore=4)),
    *(
        (slot, -15, f"{slot} is out of range", _slot(**{slot: value}))
        for slot, value in {
            "iolevel": 3,
            "idefault": 2,
            "ifactor": 2,
            "idet": 2,
            "ipvt": 3,
            "itmax": -1,
        }.items()
    ),
    ("pvt_sml", -16, "pvt_sml is not positive", _slot(pvt_sml=0.0)),
    ("pvt_new", -16, "pvt_new is needed, and has no finite reciprocal", _slot(ipvt=2, pvt_new=0.0)),
    ("not_factored", -20, "ifactor is 1 but IWRK records no factorization", _slot(ifactor=1)),
    (
        "small_pivot",
        -30,
        "a small pivot stops the factorization",
        lambda start: start(SMALL_PIVOTS, pvt_sml=1e-6),
    ),
    (
        "zero_pivot",
        -31,
        "a pivot that is used is zero",
        lambda start: start(np.ones((3, 3)), ipvt=1),
    ),
    ("overflow", -32, "a factor overflows", lambda start: start([[1e-10, 1e200], [1e200, 1]])),
    ("singular", -33, "rcond is at most 2**-53", lambda start: start(NEARLY_SINGULAR)),
]
_OWN_FAULTS = {
    "dssky": [("inertia", -15, "inertia is out of range", _slot(inertia=2))],
    "dusky": [
        ("nal", -3, "NAL disagrees with IALDIAG", _argument(nal=11)),
        ("itrans", -15, "itrans is out of range", _slot(itrans=2)),
        ("inorm", -15, "inorm is out of range", _slot(inorm=3)),
    ],
}


def add_facts(table: FactTable) -> None:
    facts = RoutineTable(table, "x")
    mark = DOCUMENTED if table.family == "dssky" else OURS
    facts.add(
        "ierror.success", mark, "IERROR is 0 after a normal exit.", 0, lambda start: start().flag()
    )
    for name, flag, cause, fault in _FAULTS + _OWN_FAULTS[table.family]:

        @facts.fact(f"ierror.{name}", f"IERROR is {flag} if {cause}.", flag, OURS)
        def _(start: Start, fault: Fault = fault) -> Any:
            return fault(start).flag()

    @facts.fact("ierror.passed_pivot", "IERROR is 0 if ipvt lets a small pivot pass.", [0, 0], OURS)
    def _(start: Start) -> Any:
        return [start(BEAM, pvt_sml=0.75, ipvt=ipvt).flag() for ipvt in (1, 2)]

    @facts.fact("ierror.no_solution", "an error leaves X, FERR and BERR alone.", [JUNK] * 4, OURS)
    def _(start: Start) -> Any:
        given = start(NEARLY_SINGULAR).call().given
        return [*given["x"].flat, *given["ferr"], *given["berr"]]

    for each in each_routine(table):
        _add_workspace(each)
    if table.family == "dssky":
        _add_names(table)


def _add_workspace(facts: RoutineTable) -> None:
    for slot, flag in ("niwrk", -12), ("nrwrk", -13):
        if slot == "niwrk" or facts.job not in "fsd":

            @facts.fact(f"ierror.{slot}", f"IERROR is {flag} if {slot} is one too few.", flag, OURS)
            def _(start: Start, slot: str = slot) -> Any:
                driver = start()
                return driver.set(**{slot: driver[slot] - 1}).flag()


def _add_names(table: FactTable) -> None:
    for flag, name in _NAMES.items():

        @table.fact(f"IError.{name}", OURS, f"In Python, IError.{name} is {flag}.", flag)
        def _(lib: Implementation, name: str = name) -> Any:
            return getattr(lib.IError, name)
