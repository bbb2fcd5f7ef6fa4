"""A slip is named with its call and its element, in either run, and nothing else is called one."""

from functools import partial

import numpy as np
import pytest

from cxmlcompat import Skyline
from tests.conformance.recordings.support import (
    NBX,
    N,
    columns,
    field,
    mi28,
    mi30,
    mi35,
    setting,
    sky,
    square,
    tall,
)


def less_one(array):
    return array - 1


def later(array):
    return np.concatenate([0 * array[:1], array[:-1]])


def earlier(array):
    return np.concatenate([array[1:], 0 * array[:1]])


def single(array):
    return array.astype(np.float32)


def through_single(array):
    return single(array).astype(float)


def transposed(istore, A=None):
    s = Skyline.from_sparse((square(False) if A is None else A).T, istore=istore, symmetric=False)
    return {key: getattr(s, key) for key in ("au", "iaudiag", "nau", "al", "ialdiag", "nal")}


OWN = partial(mi28, iorder=3, iscale=5)
UNEVEN = np.triu(square(False), -1)
SYMMETRIC = Skyline.from_sparse(square())
OFF, SLOT, TURNED, SINGLE = "off by one", "shifted by a slot", "transposed", "single precision"
INVERSE = "inverse permutation"
NEW = {"ipvt": 2, "rparam": {"pvt_new": 0.3}}

# fmt: off
CASES = [
    (mi28, "mi28_factorize", {"ptr": less_one, "row": less_one}, "ptr(1)", OFF),
    (mi30, "mi30_factorize", {"row": less_one}, "row(1)", OFF),
    (mi28, "mi28_factorize", {"row": lambda row: row + 1}, "row(1)", OFF),
    (OWN, "mi28_factorize", {"perm": less_one}, "perm(1)", OFF),
    (mi35, "mi35_formC", {"rowA": less_one}, "rowA(1)", OFF),
    (mi28, "mi28_factorize", {"val": later}, "val(1)", OFF),
    (mi28, "mi28_precondition", {"z": earlier}, "z(1)", OFF),
    (sky("dsskyf"), "dsskyf", {"iaudiag": less_one}, "IAUDIAG(1)", OFF),
    (sky("dsskyf"), "dsskyf", {"iaudiag": less_one, "nau": less_one}, "IAUDIAG(1)", OFF),
    (sky("duskyn", istore=2), "duskyn", {"ialdiag": less_one}, "IALDIAG(1)", OFF),
    (sky("dsskyx"), "dsskyx", {"b": setting(np.s_[:, 1], later)}, "B(1,2)", OFF),
    (sky("dsskyx"), "dsskyx", {"iparam": later}, "IPARAM(7)", SLOT),
    (sky("dsskyx"), "dsskyx", {"iparam": earlier}, "IPARAM(2)", SLOT),
    (sky("dsskys", idefault=0), "dsskys", {"iparam": later}, "IPARAM(3)", SLOT),
    (sky("dsskyx"), "dsskyx", {"iparam": setting(np.s_[9:11], [0, 1])}, "IPARAM(10)", SLOT),
    (sky("dsskyf"), "dsskyf", {"rparam": later}, "RPARAM(1)", SLOT),
    (sky("dsskyd", **NEW), "dsskyd", {"rparam": earlier}, "RPARAM(1)", SLOT),
    (sky("dsskyc"), "dsskyc", {"rparam": later}, "RPARAM(1)", SLOT),
    (sky("dsskyx"), "dsskyx", {"b": np.ravel}, "B(2,1)", TURNED),
    (sky("dsskyx"), "dsskyx", {"b": np.transpose}, "SIZE(B,1)", TURNED),
    (sky("dsskyx"), "dsskyx", {"x": np.transpose}, "SIZE(X,1)", TURNED),
    (sky("dsskys"), "dsskys", {"bx": np.transpose, "ldbx": NBX}, "LDBX", TURNED),
    (sky("duskyd", nbx=N), "duskyd", {"bx": np.transpose}, "BX(2,1)", TURNED),
    (sky("duskyf"), "duskyf", transposed(1), "AU(2)", TURNED),
    (sky("duskyx", istore=2), "duskyx", transposed(2), "AU(3)", TURNED),
    (sky("duskyf", A=UNEVEN), "duskyf", transposed(1, UNEVEN), "NAU", TURNED),
    (sky("duskyd", istore=3), "duskyd", transposed(3), "AU(2)", TURNED),
    (mi35, "mi35_check_matrix", columns(tall().T), "ptr(2)", TURNED),
    (mi35, "mi35_check_matrix", columns(tall().T) | {"m": N, "n": N + 3}, "ptr(2)", TURNED),
    (mi28, "mi28_factorize", columns(np.triu(square())), "ptr(2)", TURNED),
    (mi28, "mi28_factorize", {"val": single}, "val(1)", SINGLE),
    (mi28, "mi28_factorize", {"val": through_single}, "val(1)", SINGLE),
    (mi28, "mi28_factorize", {"val": setting(4, through_single)}, "val(5)", SINGLE),
    (mi28, "mi28_factorize", {"val": lambda v: np.float64(single(v) / 7 * 7)}, "val(1)", SINGLE),
    (mi28, "mi28_factorize", {"control": field("tau1", np.float32(1e-3))}, "control%tau1", SINGLE),
    (mi28, "mi28_solve", {"z": single}, "z", SINGLE),
    (mi28, "mi28_solve", {"y": single}, "y", SINGLE),
    (mi35, "mi35_factorize", {"weight": through_single}, "weight(1)", SINGLE),
    (sky("dsskyf"), "dsskyf", {"au": single}, "AU(1)", SINGLE),
    (sky("dsskyf"), "dsskyf", {"rparam": through_single}, "RPARAM(1)", SINGLE),
    (sky("dsskyx"), "dsskyx", {"b": setting((2, 1), through_single)}, "B(3,2)", SINGLE),
    (OWN, "mi28_factorize", {"perm": lambda p: np.argsort(p) + 1}, "perm(1)", INVERSE),
    # No usual slip explains these.
    (mi28, "mi28_factorize", {"row": setting(2, less_one)}, "row(3)", None),
    (mi28, "mi28_factorize", {"lsize": 2}, "lsize", None),
    (mi28, "mi28_factorize", {"n": 6.0}, "n", None),
    (mi28, "mi28_factorize", {"control": {}}, "control", None),
    (mi28, "mi28_factorize", {"ptr": lambda ptr: ptr * 1.0}, "ptr", None),
    (mi28, "mi28_factorize", {"val": lambda val: val[:-1]}, "SIZE(val)", None),
    (mi28, "mi28_factorize", {"val": setting(3, lambda v: v * (1 + 2e-8))}, "val(4)", None),
    (mi28, "mi28_solve", {"z": setting(0, 0.0)}, "z(1)", None),
    (mi28, "mi28_solve", {"z": setting(0, 1 + 1e-8)}, "z(1)", None),
    (mi28, "mi28_solve", {"trans": False}, "trans", None),
    (mi28, "mi28_solve", {"keep": lambda keep: type(keep)()}, "keep", None),
    (mi28, "mi28_solve", {"y": lambda y: y[1:]}, "SIZE(y)", None),
    (mi30, "mi30_factorize", {"control": field("alpha", (0, 0.5))}, "control%alpha(2)", None),
    (mi35, "mi35_factorize", {"weight": None}, "weight", None),
    (mi35, "mi35_factorize", {"val": np.negative}, "val(1)", None),
    (mi35, "mi35_formC", {"control": field("limit_C", 500)}, "control%limit_C", None),
    (sky("dsskyx"), "dsskyx", {"iparam": setting(7, 2)}, "IPARAM(8)", None),
    (sky("dsskyx"), "dsskyx", {"iparam": setting(9, 0)}, "IPARAM(10)", None),
    (sky("dsskyx"), "dsskyx", {"iparam": setting(2, N)}, "IPARAM(3)", None),
    (sky("dsskyx"), "dsskyx", {"iparam": lambda p: p[:20]}, "SIZE(IPARAM)", None),
    (sky("dsskyx"), "dsskyx", {"b": lambda b: b[:, ::-1]}, "B(1,1)", None),
    (sky("dsskyx"), "dsskyx", {"rwrk": [0.0]}, "SIZE(RWRK)", None),
    (sky("dsskys"), "dsskys", {"iwrk": np.zeros_like}, "IWRK(1)", None),
    (sky("dsskys"), "dsskys", {"au": SYMMETRIC.au}, "AU(2)", None),
    (sky("duskyf"), "duskyf", {"al": np.negative}, "AL(2)", None),
    (sky("duskyf", A=square()), "duskyf", {"au": setting(0, 3.0)}, "AU(1)", None),
    (sky("duskyf", istore=3), "duskyf", {"au": setting(1, 3.0)}, "AU(2)", None),
]
# fmt: on


@pytest.mark.filterwarnings("ignore:.*overridden by its default")
@pytest.mark.parametrize(
    ("driver", "where", "changes", "argument", "slip"),
    CASES,
    ids=[f"{where}-{argument}-{slip}" for _, where, _, argument, slip in CASES],
)
def test_the_difference_is_named(record, compare, driver, where, changes, argument, slip):
    right, wrong = record(driver), record(driver, where, **changes)
    for report, culprit in ((compare(right, wrong), "second"), (compare(wrong, right), "first")):
        found = [report[key] for key in ("routine", "differs", "argument", "slip")]
        assert found == [where, "going in", argument, slip]
        if slip == SINGLE or (slip == OFF and "count from" in report["explanation"]):
            assert f"the {culprit} run" in report["explanation"]


def test_a_single_precision_constant_is_only_suggested(record, compare):
    runs = [
        record(mi28, "mi28_solve", z=c * np.arange(N) / 7) for c in (0.1, float(np.float32(0.1)))
    ]
    report = compare(*runs)
    assert (report["argument"], report["slip"]) == ("z(2)", None)
    assert "single precision" in report["notes"][0]


def test_the_report_as_text(record, run):
    right, wrong = record(sky("dsskys")), record(sky("dsskys"), "dsskys", iparam=setting(7, 2))
    done = run("cxmlcompat compare", right, wrong)
    assert done.code == 1
    assert done.out.splitlines()[2:11] == [
        "same                  no",
        "calls that agree      1",
        "call                  2",
        "routine               dsskys",
        "differs               going in",
        "argument              IPARAM(8)",
        "slot                  istore",
        "in first              1",
        "in second             2",
    ]


def test_other_routines_and_more_calls_are_differences(record, compare):
    report = compare(record(sky("dsskys")), record(sky("dsskyc")))
    assert (report["call"], report["in_first"], report["in_second"]) == (2, "dsskys", "dsskyc")
    report = compare(record(sky("dsskyf")), record(sky("dsskys")))
    assert (report["call"], report["routine"]) == (2, "dsskys")
    assert report["differs"] == "in the number of calls"
    assert (report["in_first"], report["in_second"]) == (1, 2)


def test_an_exception_differs_coming_out(record, compare):
    report = compare(record(mi28), record(mi28, "mi28_solve", y=tuple))
    assert (report["call"], report["differs"]) == (3, "coming out")
    assert report["in_second"].startswith("TypeError: y is written in place")
