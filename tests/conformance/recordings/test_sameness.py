"""What does not count as a difference, and where the tolerance ends."""

from functools import partial

import numpy as np
import pytest

from hslcompat import FortranArray
from tests.conformance.recordings.support import (
    NBX,
    N,
    columns,
    field,
    mi28,
    mi30,
    mi35,
    random,
    setting,
    sky,
    skyline,
    square,
)


def longer(array):
    return np.append(array, np.full(5, -77, array.dtype))


def junk(array):
    return np.full_like(array, np.nan if array.dtype.kind == "f" else -77)


def padded(block):
    return np.vstack([block, np.full((2, NBX), np.nan)])


def nudged(array):
    return array * (1 + 3e-16 * np.resize([1, -2, 3], array.shape))


DIAGONAL = [0, 2, 5, 8, 11, 14]
OUTPUTS = dict.fromkeys(["auf", "x", "ferr", "berr", "iwrk", "rwrk"], junk)
TINY = np.diag([1.0, 1, 1, 1, 1, 1e-13])

# fmt: off
CASES = {
    "long arrays": (mi28, "mi28_factorize", dict.fromkeys(["ptr", "row", "val"], longer)),
    "lists": (mi30, "mi30_factorize", dict.fromkeys(["ptr", "row", "val"], np.ndarray.tolist)),
    "widths": (mi28, "mi28_factorize", {"ptr": np.int64, "row": np.uint8, "n": np.int16}),
    "wrapped": (mi28, "mi28_precondition", {"z": FortranArray, "y": [0] * N}),
    "list in single": (partial(mi28, dtype="f4"), "mi28_precondition", {"z": random(N).tolist()}),
    "y going in": (mi28, "mi28_precondition", {"y": junk, "z": longer}),
    "stale info": (mi28, "mi28_solve", {"info": field("nshift", 9)}),
    "info of the cleaning": (mi35, "mi35_factorize", {"info": field("dup", 9)}),
    "scale and perm": (mi28, "mi28_factorize", {"scale": junk, "perm": None}),
    "unit": (mi28, "mi28_factorize", {"control": field("unit_error", 11)}),
    "limit": (mi35, "mi35_factorize", {"control": field("limit_rowA", 1)}),
    "b of no weight": (mi35, "mi35_check_matrix", {"b": setting(4, np.nan)}),
    "ptrC": (mi35, "mi35_formC", {"ptrC": FortranArray.zeros(N + 9, int)}),
    "outputs": (sky("dsskyx"), "dsskyx", OUTPUTS),
    "padding": (sky("dsskyx"), "dsskyx", {"b": padded, "x": padded, "ldb": N + 2, "ldx": N + 2}),
    "flat": (sky("dsskyd"), "dsskyd", {"bx": lambda b: b.ravel("F"), "au": longer, "rwrk": None}),
    "C order": (sky("dsskys"), "dsskys", {"bx": np.ascontiguousarray, "rparam": "unused"}),
    "workspace": (sky("dsskys"), "dsskys", {"iwrk": setting(np.s_[2:], 7)}),
    "lengths, unit": (sky("dsskyx"), "dsskyx", {"iparam": setting(np.s_[:6], [500] * 4 + [0, 2])}),
    "output slots": (sky("dsskyx"), "dsskyx", {"iparam": setting([11, 13, 14, 15, 17, 60], 7),
                                               "rparam": setting(np.s_[1:], np.nan)}),
    "overridden": (sky("dsskyx", idefault=0), "dsskyx", {"iparam": setting(np.s_[7:], -7),
                                                         "rparam": junk}),
    "not asked for": (sky("dsskyf", idet=0, inertia=0), "dsskyf",
                      {"iparam": setting(np.s_[13:], 7), "rparam": setting(np.s_[1:], 7)}),
    "factored": (sky("duskyx", ifactor=1), "duskyx", {"iparam": setting(10, 1), "rparam": junk}),
    "not written": (sky("dsskyx", A=TINY), "dsskyx", OUTPUTS),
    "AL's diagonal": (sky("duskyx"), "duskyx", {"al": setting(DIAGONAL, np.nan), "alf": junk}),
    "mode 3": (sky("duskyx", istore=3), "duskyx", {"al": None, "alf": "x", "ialdiag": 0, "nal": 9}),
    "rounded val": (mi30, "mi30_factorize", {"val": nudged}),
    "rounded A": (mi35, "mi35_formC", {"valA": nudged}),
    "rounded b": (mi35, "mi35_check_matrix", {"b": nudged}),
    "rounded AU": (sky("dsskyx"), "dsskyx", {"au": nudged, "b": nudged}),
    "rounded in mode 2": (sky("duskyr", istore=2), "duskyr", {"al": nudged, "alf": nudged}),
    "rounded in single": (partial(mi28, dtype="f4"), "mi28_precondition",
                          {"z": lambda z: np.nextafter(z, 2)}),
    "determinant of 1": (sky("dsskyf", A=np.eye(N)), "dsskyf", {"au": lambda a: a * (1 - 2e-16)}),
    "small pivot": (sky("dsskyf", A=np.ones((N, N))), "dsskyf", {"au": nudged}),
}
# fmt: on


@pytest.mark.parametrize(("driver", "where", "changes"), CASES.values(), ids=CASES)
def test_these_are_the_same(record, compare, driver, where, changes):
    first, second = record(driver), record(driver, where, **changes)
    report = compare(first, second)
    assert report["same"], report
    assert compare(second, first)["same"]


def test_cancellation_in_a_matrix_is_rounding(record, compare):
    A = square()
    A[1, 3] = A[3, 1] = 1e-17
    B = np.where(A == 1e-17, -4e-16, A)
    for make in (lambda A: partial(mi28, A=A), lambda A: sky("duskyf", A=A, istore=3)):
        report = compare(record(make(A)), record(make(B)))
        assert (report["same"], report["bit_for_bit"]) == (True, False)


@pytest.mark.parametrize("scale", [10.0 ** np.arange(-30, 30, 10), [1e15, 1, 1e15, 1, 1, 1]])
def test_each_entry_of_a_badly_scaled_matrix_counts(record, compare, scale):
    A = square(scale=scale)
    drivers = {
        "mi28_factorize": (partial(mi28, A=A), "val", 15),
        "dsskyn": (sky("dsskyn", A=A, istore=2), "au", 15),
        "duskyn": (sky("duskyn", A=A, istore=3), "au", 24),
    }
    for where, (driver, name, entries) in drivers.items():
        right = record(driver)
        for k in range(0, entries, 2):
            wrong = record(driver, where, **{name: setting(k, lambda v: v * (1 + 1e-9))})
            assert compare(right, wrong)["argument"].lower() == f"{name}({k + 1})"


def loop(errors, sizes=1.0):
    """MI28 on vectors of these sizes, each with an absolute error in its third element."""
    pairs = np.broadcast(errors, sizes)
    return partial(mi28, sides=[size * random(N) + error * np.eye(N)[2] for error, size in pairs])


def test_a_falling_residual_keeps_the_first_one_s_errors(record, compare):
    sizes = np.array([1, 1e-4, 1e-8, 1e-16])
    right = record(loop(0, sizes))
    assert compare(right, record(loop([0, 0, 1e-15, 1e-15], sizes)))["same"]
    assert compare(right, record(loop([0, 0, 1e-10, 0], sizes)))["call"] == 4


def test_a_residual_of_an_ill_conditioned_system_is_rounding(record, compare):
    A = 2 * np.eye(N) - np.eye(N, k=1) - np.eye(N, k=-1) + 1e-7 * np.eye(N)
    A[0, 0] = A[-1, -1] = 1 + 1e-7
    b, noise = random(N), 1e-9 * random(N, 3).T

    def hsl(residual):
        return partial(mi28, A=A, sides=[b, residual], tau1=0, iorder=0)

    def cxml(residual):
        def driver(call):
            for side in (b, residual):
                call.changes["bx"] = side.copy()
                skyline(call, "dsskyd", A=A, nbx=1)

        return driver

    for make in (hsl, cxml):
        first, second, wrong = (record(make(r), "dsskyd") for r in (*noise[:2], 1e3 * noise[2]))
        assert compare(first, second)["same"]
        assert compare(first, wrong)["differs"] == "going in"


def test_single_precision_shows_in_a_small_residual(record, compare):
    sides = [random(N), 1e-9 * random(N)]
    rounded = [sides[0], sides[1].astype(np.float32)]
    report = compare(record(partial(mi28, sides=sides)), record(partial(mi28, sides=rounded)))
    assert (report["call"], report["slip"]) == (3, "single precision")


def test_gradual_growth_is_drift_and_a_jump_is_not(record, compare):
    right = record(loop(np.zeros(7)))
    report = compare(right, record(loop(10.0 ** np.arange(-16, -3, 2))))
    assert report["same"]
    assert 1e-4 <= report["largest_drift"] < 1e-3
    report = compare(right, record(loop([1e-16, 1e-15, 1e-14, 1e-6, 0, 0, 0])))
    assert (report["call"], report["argument"], report["notes"]) == (5, "z(3)", [])
    report = compare(right, record(loop(10.0 ** np.arange(-13, 0, 2))))
    assert report["call"] == 8
    assert "drifted apart step by step since call 3" in report["notes"][0]


def test_an_iteration_more_may_come_from_rounding(record, compare):
    report = compare(record(loop([0, 0])), record(loop([0, 1e-15, 0])))
    assert report["differs"] == "in the routine"
    assert "stopping test" in report["notes"][0]


def test_a_tolerated_input_is_named_if_the_results_differ(record, compare):
    """Beside a penalty, the other elements of a right side look like rounding errors."""
    driver, b = (
        sky("dsskyd", A=square() + np.diag([1e30, 0, 0, 0, 0, 0]), nbx=1),
        [1e30, 1, 1, 1, 1, 1.0],
    )
    right, wrong = (record(driver, "dsskyd", bx=side) for side in (b[:], [*b[:5], 2.0]))
    report = compare(right, wrong)
    assert report["differs"] == "coming out"
    assert report["notes"][0].endswith("BX(6,1) was 1.0 and 2.0")


def test_rtol_sets_the_tolerance(record, compare):
    right = record(mi28)
    wrong = record(mi28, "mi28_factorize", **columns(np.tril(square()).astype(np.float32)))
    assert not compare(right, wrong)["same"]
    assert compare(right, wrong, "--rtol", "1d-6")["same"]
    assert not compare(right, record(mi28, "mi28_factorize", val=nudged), "--rtol", "1e-17")["same"]


@pytest.mark.parametrize("first", [np.nan, np.inf, -np.inf, 1e308])
@pytest.mark.parametrize("second", [np.nan, np.inf, -1e308])
def test_nan_and_infinity_match_only_themselves(record, compare, first, second):
    for where, name in (("mi28_factorize", "val"), ("mi28_precondition", "z")):
        runs = [record(mi28, where, **{name: setting(1, value)}) for value in (first, second)]
        report = compare(*runs)
        assert report["same"] == (str(first) == str(second))
        assert report["same"] or (report["argument"], str(report["in_first"])) == (
            f"{name}(2)",
            str(first),
        )
