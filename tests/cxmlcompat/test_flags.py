"""One spoiled argument at a time: the exact flag, a message with the cause, and nothing changed."""

import numpy as np
import pytest

from cxmlcompat import IError
from tests.cxmlcompat.support import ROUTINES, Driver, dominant

pytestmark = pytest.mark.usefixtures("kernel")


def replace(name, value):
    return lambda driver: driver.update({name: value})


def element(name, index, value):
    return lambda driver: np.put(np.asarray(driver[name]).T, index, value)


def shorten(name, length):
    return lambda driver: driver.update({name: np.asarray(driver[name]).ravel("F")[:length]})


def alias(name, other):
    return lambda driver: driver.update({name: driver[other]})


def slot(name, value):
    def spoil(driver):
        setattr(driver.iparam if hasattr(driver.iparam, name) else driver.rparam, name, value)

    return spoil


def zero_based(driver):
    driver["iaudiag"] -= 1


def pointers_inside(name):
    def spoil(driver):
        driver[name] = pool = np.append(np.asarray(driver[name]), np.int32([0] * 5))
        start = 1 if name == "iwrk" else 7  # IPARAM(8) is 1, as the first pointer is
        pool[start : start + 5] = driver["iaudiag"]
        driver["iaudiag"] = pool[start : start + 5]

    return spoil


def unfit_replacement(driver):
    driver.iparam.ipvt, driver.rparam.pvt_new = 2, 0


ALL, E = "nfscrdx", IError
# The jobs, or with a prefix the routines; the fault; the flag; and words of the message.
CASES = [
    (ALL, replace("n", -1), E.BAD_N, "N = -1"),
    (ALL, replace("n", 2**40), E.BAD_N, "N = 1099"),
    (ALL, replace("nau", 11), E.BAD_NAU, "it is 11"),
    ("u:" + ALL, replace("nal", 13), E.BAD_NAL, "give 12"),
    (ALL, zero_based, E.BAD_POINTER, "count from 1"),
    (ALL, element("iaudiag", 2, 3), E.BAD_POINTER, "IAUDIAG(3) = 3 follows 3"),
    (ALL, element("iaudiag", 1, 4), E.BAD_POINTER, "would leave the matrix"),
    (ALL, element("iaudiag", 4, -(2**31)), E.BAD_POINTER, "IAUDIAG(5)"),
    (ALL, replace("iaudiag", [1, 3, 5, 7, 2**32 + 12]), E.BAD_POINTER, "IAUDIAG(5)"),
    ("u:" + ALL, element("ialdiag", 0, 2), E.BAD_POINTER, "IALDIAG(1)"),
    ("u:" + ALL, slot("istore", 3), E.BAD_POINTER, "must be odd"),
    (ALL, slot("istore", 2), E.SHORT_ARRAY, "IAUDIAG has 5"),
    ("sd", replace("ldbx", 4), E.BAD_LEADING_DIMENSION, "LDBX = 4"),
    ("sd", replace("bx", np.ones((6, 2))), E.BAD_LEADING_DIMENSION, "6 rows"),
    ("rx", replace("ldb", 4), E.BAD_LEADING_DIMENSION, "LDB = 4"),
    ("rx", replace("ldx", 0), E.BAD_LEADING_DIMENSION, "LDX = 0"),
    ("sdrx", replace("nbx", -1), E.BAD_NBX, "NBX = -1"),
    ("sdrx", replace("nbx", 2**62), E.SHORT_ARRAY, "has 10"),
    (ALL, shorten("au", 11), E.SHORT_ARRAY, "AU has 11"),
    (ALL, shorten("iaudiag", 4), E.SHORT_ARRAY, "IAUDIAG has 4"),
    (ALL, shorten("iparam", 99), E.SHORT_ARRAY, "IPARAM has 99"),
    ("nfcrdx", shorten("rparam", 99), E.SHORT_ARRAY, "RPARAM has 99"),
    ("u:" + ALL, shorten("al", 11), E.SHORT_ARRAY, "AL has 11"),
    ("rx", shorten("auf", 11), E.SHORT_ARRAY, "AUF has 11"),
    ("u:rx", shorten("alf", 11), E.SHORT_ARRAY, "ALF has 11"),
    ("sd", shorten("bx", 9), E.SHORT_ARRAY, "BX has 9"),
    *(("rx", shorten(name, 1), E.SHORT_ARRAY, name.upper()) for name in ("b", "x", "ferr", "berr")),
    *(
        case
        for name, sizes in (("iwrk", "1223323"), ("rwrk", "1002303"))
        for job, size in zip(ALL, map(int, sizes), strict=True)
        if size
        for case in (
            (job, shorten(name, 5 * size - 1), E.SHORT_ARRAY, f"needs {5 * size}"),
            (job, slot("n" + name, 5 * size - 1), E[f"BAD_N{name.upper()}"], f"least {5 * size}"),
        )
    ),
    (ALL, element("au", 3, np.nan), E.NOT_FINITE, "AU(4) = nan"),
    ("u:" + ALL, element("al", 3, -np.inf), E.NOT_FINITE, "AL(4) = -inf"),
    ("r", element("auf", 0, np.inf), E.NOT_FINITE, "AUF(1) = inf"),
    ("sd", element("bx", 6, np.inf), E.NOT_FINITE, "BX(2,2) = inf"),
    ("rx", element("b", 0, np.nan), E.NOT_FINITE, "B(1,1) = nan"),
    ("r", element("x", 9, np.nan), E.NOT_FINITE, "X(5,2) = nan"),
    ("rx", alias("auf", "au"), E.OVERLAP, "AUF and AU"),
    ("u:fd", alias("al", "au"), E.OVERLAP, "AL and AU"),
    ("sd", alias("bx", "au"), E.OVERLAP, "BX and AU"),
    ("rx", alias("ferr", "x"), E.OVERLAP, "FERR and X"),
    ("rx", alias("berr", "ferr"), E.OVERLAP, "BERR and FERR"),
    ("fdx", pointers_inside("iwrk"), E.OVERLAP, "IWRK and the diagonal pointers"),
    ("s:sc", pointers_inside("iparam"), E.OVERLAP, "IPARAM and the diagonal pointers"),
    (ALL, slot("niparam", 99), E.BAD_NIPARAM, "IPARAM(1) = 99"),
    ("nfcrdx", slot("nrparam", 99), E.BAD_NRPARAM, "IPARAM(2) = 99"),
    (ALL, slot("istore", 0), E.BAD_ISTORE, "IPARAM(8) = 0"),
    ("s:" + ALL, slot("istore", 3), E.BAD_ISTORE, "from 1 to 2"),
    ("u:" + ALL, slot("istore", 4), E.BAD_ISTORE, "from 1 to 3"),
    *(
        (jobs, slot(name, value), E.BAD_IPARAM, name)
        for jobs, name, values in [
            (ALL, "iolevel", (-1, 3)),
            (ALL, "idefault", (-1, 2)),
            ("x", "ifactor", (-1, 2)),
            ("f", "ibeg", (-1, 6)),
            ("fx", "idet", (-1, 2)),
            ("fdx", "ipvt", (-1, 3)),
            ("s:fx", "inertia", (-1, 2)),
            ("rx", "itmax", (-1,)),
            ("u:srdx", "itrans", (-1, 2)),
            ("n", "inorm", (0, 5)),
            ("u:cx", "inorm", (0, 3)),
        ]
        for value in values
    ),
    *(("fdx", slot("pvt_sml", value), E.BAD_RPARAM, "pvt_sml") for value in (0, np.nan, np.inf)),
    ("fdx", unfit_replacement, E.BAD_RPARAM, "pvt_new"),
    *(("c", slot("anorm", value), E.BAD_RPARAM, "anorm") for value in (0, -1, np.nan)),
    ("scr", element("iwrk", 0, 0), E.NOT_FACTORED, "factor first"),
    ("x", slot("ifactor", 1), E.NOT_FACTORED, "factor first"),
    ("scr", element("iwrk", 1, 0), E.NOT_FACTORED, "stopped early"),
    ("scr", element("iaudiag", 1, 2), E.NOT_FACTORED, "another order or profile"),
    ("s:scr", element("iwrk", 0, 21112), E.NOT_FACTORED, "DUSKY routine with istore = 2"),
    ("sc", element("au", 2, 0), E.ZERO_PIVOT, "row 2"),
    ("r", element("auf", 11, 0), E.ZERO_PIVOT, "row 5"),
]


def cases_of(routine):
    for jobs, *case in CASES:
        families, _, jobs = jobs.rpartition(":")
        if routine[1] in (families or "su") and routine[-1] in jobs:
            yield case


@pytest.mark.parametrize("routine", ROUTINES)
def test_each_fault_gets_its_flag(routine):
    cases = list(cases_of(routine))
    assert len(cases) >= 10
    for spoil, flag, words in cases:
        driver = Driver(routine, iolevel=0)
        spoil(driver)
        before = driver.snapshot()
        assert driver.call() == flag, (words, driver.output)
        assert driver.output.startswith(f" {routine.upper()}: error {int(flag)}: {flag.message}")
        assert words in driver.output
        assert not driver.changed_since(before), words


@pytest.mark.parametrize("routine", ROUTINES)
def test_a_refusal_writes_no_default(routine):
    driver = Driver(routine)
    driver["au"][0] = np.nan
    before = driver.snapshot()
    assert driver.call() == IError.NOT_FINITE
    assert not driver.changed_since(before)


def test_a_zero_among_the_rows_said_to_be_factored():
    driver = Driver("dsskyf", np.diag([1.0, 0, 1]), ibeg=2)
    assert driver.call() == IError.ZERO_PIVOT


def test_a_stopped_factorization_cannot_be_solved_with():
    stopped, solving = Driver("dsskyf", pvt_sml=0.75), Driver("dsskys")
    stopped["iwrk"] = solving["iwrk"]
    assert stopped.call() == IError.SMALL_PIVOT
    assert solving.call() == IError.NOT_FACTORED


@pytest.mark.parametrize("routine", ["dsskyd", "duskyd", "dsskyx", "duskyx"])
def test_a_driver_that_stops_leaves_the_solutions_alone(routine):
    driver = Driver(routine, pvt_sml=0.75)
    before = driver.snapshot()
    assert driver.call() == IError.SMALL_PIVOT
    assert (driver.iparam.ipvt_loc, driver.rparam.pvt_val) == (5, 0.5)
    assert not driver.changed_since(before) & {"bx", "x", "ferr", "berr"}


@pytest.mark.parametrize("routine", [name for name in ROUTINES if name[-1] != "n"])
def test_a_failed_allocation_is_a_flag(routine, monkeypatch):
    def refuse(*arguments):
        raise MemoryError("Unable to allocate")

    driver = Driver(routine, dominant(routine[1], 60, 40))  # A narrow band would need no scratch.
    before = driver.snapshot()
    with monkeypatch.context() as patch:
        patch.setattr(np, "empty", refuse)
        assert driver.call() == IError.OUT_OF_MEMORY
    assert "Unable to allocate" in driver.output
    assert not driver.changed_since(before) & {"au", "al", "b", "bx", "x"}


def test_every_flag_has_its_own_message():
    assert len({flag.message for flag in IError}) == len(IError)
