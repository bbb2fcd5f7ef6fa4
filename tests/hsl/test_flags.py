"""One spoiled argument at a time: the exact flag, a message with the cause, and nothing lost."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hslcompat as hsl
from hslcompat._engines import ordering, scaling
from tests.hsl.support import EXACT, ROUTINES, Call

ALL = [*ROUTINES, "mi35_formC", "mi35_check_matrix"]
TRIANGLES = ["mi28_factorize", "mi30_factorize", "mi35_factorizeC"]
FROM_A = ["mi35_factorize", "mi35_formC"]
WEIGHTED = [*FROM_A, "mi35_check_matrix"]
SIZED = [*FROM_A, "mi35_factorizeC"]
N = 24
IDENTITY = np.arange(1, N + 1)


def change(name, function):
    return lambda call: setattr(call, name, function(getattr(call, name)))


def put(name, index, value):
    return lambda call: getattr(call, name).__setitem__(index, value)


def give(controls=None, **optional):
    def spoil(call):
        call.optional = optional
        for item in (controls or {}).items():
            setattr(call.control, *item)

    return spoil


def drop_first_entry(call):
    call.row, call.val, call.ptr[1:] = call.row[1:], call.val[1:], call.ptr[1:] - 1


def empty_last_column(call):
    call.ptr[-1] = call.ptr[-2]


def unchecked(row):
    def spoil(call):
        if call.package != "mi35":
            call.control.check = False
        call.append(row, 1.0).append(row, 1.0)

    return spoil


def overflowing_sum(call):
    call.append(N, 1.5e308).append(N, 1.5e308)


def zero_values_in_row_one(call):
    call.val[: call.ptr[1] - 1] = 0
    call.control.iscale = 3


def fault_after_duplicates(call):
    call.append(N, 1.0).control.iorder = 3


SPOILED = [
    (ALL, change("row", lambda row: row[:-1]), -2, "and needs"),
    (ALL, change("val", lambda val: val[:-1]), -3, "and needs"),
    (ALL, change("ptr", lambda ptr: np.append(ptr[:-1], 2**62)), -2, "and needs"),
    (ALL, change("n", lambda n: 0), -4, "n is 0"),
    (ALL, change("n", lambda n: 2**70), -4, "n is 118"),
    (WEIGHTED, change("m", lambda m: 0), -4, "m is 0"),
    (["mi35_check_matrix"], change("m", lambda m: N - 1), -4, "m is 23"),
    (["mi30_factorize"], change("m", lambda m: N), -4, "m is 24"),
    (["mi30_factorize"], change("m", lambda m: -1), -4, "m is -1"),
    (ALL, change("ptr", lambda ptr: ptr[:-1]), -5, "has 24 elements"),
    (ALL, change("ptr", lambda ptr: ptr - 1), -5, "1-based"),
    (ALL, put("ptr", 0, 2), -5, "must be 1"),
    (ALL, put("ptr", 5, -7), -5, "(6) is -7"),
    (["mi35_formC"], change("ptrC", lambda ptr: ptr[:-1]), -5, "ptrC has 24"),
    (TRIANGLES, drop_first_entry, -6, "column 1 "),
    (["mi28_factorize", "mi35_factorizeC"], empty_last_column, -6, "column 24 "),
    (TRIANGLES[:2], zero_values_in_row_one, -9, "zero"),
    (ROUTINES, give({"iscale": 5}), -10, "absent"),
    (ROUTINES, give({"iscale": 5}, scale=np.ones(N - 1)), -10, "has 23"),
    (ROUTINES, give({"iscale": 5}, scale=IDENTITY - 1.0), -10, "scale(1) is 0"),
    (ROUTINES, give({"iscale": 5}, scale=np.full(N, np.nan)), -10, "nan"),
    (TRIANGLES[:2], fault_after_duplicates, -11, "absent"),
    (ROUTINES, give({"iorder": 3}), -11, "absent"),
    (ROUTINES, give({"iorder": 3}, perm=IDENTITY[1:]), -11, "has 23"),
    (ROUTINES, give({"iorder": 3}, perm=IDENTITY - 1), -11, "from 0 to 23"),
    (ROUTINES, give({"iorder": 3}, perm=IDENTITY.clip(2)), -11, "holds 2 more"),
    (["mi28_factorize"], give({"iorder": 3}, invp=IDENTITY + 1), -11, "invp runs"),
    (["mi28_factorize"], give({"iorder": 3}, perm=IDENTITY, invp=IDENTITY), -11, "not both"),
    (ALL, put("val", 3, np.nan), -101, "(4) is nan"),
    (ALL, put("val", 0, -np.inf), -101, "(1) is -inf"),
    (WEIGHTED, give(weight=np.full(45, np.nan)), -101, "weight(1)"),
    (["mi35_check_matrix"], give(b=np.full(45, np.inf)), -101, "b(1)"),
    (ALL[:5], unchecked(N), -102, "repeated"),
    (ALL[:5], unchecked(2**40 + N), -102, "2 outside"),
    (ALL, change("row", lambda row: row - 1), -103, "from 0"),
    (WEIGHTED, give(weight=np.ones(44)), -104, "weight has 44"),
    (["mi35_check_matrix"], give(b=np.ones(44)), -104, "b has 44"),
    *((ROUTINES, give({name: np.nan}), -107, name) for name in ("alpha", "tau1", "small")),
    (ROUTINES, give({"shift_factor": np.inf}), -107, "shift_factor"),
    ([*TRIANGLES[:2], "mi35_check_matrix"], overflowing_sum, -108, "sum"),
    (ROUTINES, give({"iscale": 5}, scale=np.full(N, 1e200)), -108, "scaled"),
    (FROM_A, give(weight=np.full(45, 1e308)), -108, "overflows"),
    (FROM_A, give(weight=np.full(45, 1e-170)), -108, "underflows"),
    (SIZED, give({"limit_colC": 2}), -109, "entries"),
    (SIZED, give({"limit_C": N}), -110, "lower triangle"),
]
CASES = [(routine, *rest) for routines, *rest in SPOILED for routine in routines]


@pytest.mark.parametrize(("routine", "spoil", "flag", "cause"), CASES)
def test_a_spoiled_argument(routine, spoil, flag, cause, capsys):
    call = Call(routine)
    if routine in ROUTINES:
        call.run()
    factor = call.keep.fact_val
    spoil(call)
    before = call.snapshot()
    assert call.run().info.flag == flag
    message = capsys.readouterr().out
    assert message.startswith(f"Error {flag} from {routine}: ")
    assert cause in message
    np.testing.assert_equal(call.snapshot(), before)
    assert call.keep.fact_val is factor


@pytest.mark.parametrize("routine", TRIANGLES[:2])
@pytest.mark.parametrize("kind", [np.array, list, hsl.FortranArray])
@pytest.mark.parametrize(
    ("rows", "flag", "oor", "dup"),
    [([0, -5, N + 1, 2**40, 1], 1, 5, 0), ([N, N], 2, 0, 2), ([N, 0], 2, 1, 1)],
)
def test_cleaning_in_place(routine, kind, rows, flag, oor, dup, capsys):
    call, clean = Call(routine, **EXACT), Call(routine)
    step = 0.25 * np.sign(call.matrix[-1, -1])
    for row in rows:
        call.append(row, step)
    call.matrix[-1, -1] = clean.val[-1] = clean.val[-1] + dup * step
    call.ptr, call.row, call.val = (kind(a.tolist()) for a in (call.ptr, call.row, call.val))
    info, count = call.run().info, len(clean.val)
    assert (info.flag, info.oor, info.dup) == (flag, oor, dup)
    assert capsys.readouterr().out.count("Warning") == bool(oor) + bool(dup)
    assert list(call.ptr) == list(clean.ptr)
    assert list(call.row) == [*clean.row, *rows]
    assert list(call.val)[:count] == pytest.approx(clean.val)
    assert call.scaled_residual() < 30
    assert (call.run().info.flag, info.oor, info.dup) == (0, 0, 0)


def test_the_whole_matrix_given_for_its_triangle_is_cut_down():
    call = Call("mi28_factorize", **EXACT)
    whole = Call("mi35_factorize", call.matrix)
    call.ptr, call.row, call.val, lower = whole.ptr, whole.row, whole.val, call.row
    assert call.run().info.flag == 1
    assert np.array_equal(call.row[: len(lower)], lower)
    assert call.scaled_residual() < 30


def test_a_matching_with_huge_factors_gives_no_scaling(capsys):
    call = Call("mi30_factorize", [[1e30, 1e-30], [1e-30, 0]], m=1, dtype=np.float32, iscale=3)
    assert (call.run().info.flag, call.info.flag64) == (3, 3)
    assert (call.keep.scale == 1).all()
    assert "not scaled" in capsys.readouterr().out


@pytest.mark.parametrize("routine", ROUTINES)
def test_a_diagonal_entry_of_the_wrong_sign(routine, capsys):
    call = Call(routine, **EXACT)
    if call.whole:
        call.val[: call.ptr[1] - 1] = call.matrix[:, 0] = 0
    else:
        call.val[0] = call.matrix[0, 0] = -1
    assert call.run().info.flag == 5
    assert "wrong sign" in capsys.readouterr().out
    assert call.scaled_residual() < 30


def test_c_overflows_in_single_precision():
    assert Call("mi35_formC", [[1e30]], dtype=np.float32).run().info.flag == -108


def failing(error):
    def fail(*arguments):
        raise error

    return fail


@pytest.mark.parametrize(
    ("module", "method", "error", "controls", "flag", "field"),
    [
        (ordering, "metis", ordering.OrderingError("no"), {"iorder": 5}, -13, "flag68"),
        (ordering, "sloan", MemoryError(), {}, -1, "flag61"),
        (scaling, "equilibrate", MemoryError(), {"iscale": 2}, -1, "flag77"),
        (scaling, "matching", MemoryError(), {"iscale": 3}, -1, "flag64"),
    ],
)
def test_a_failed_ordering_or_scaling(monkeypatch, module, method, error, controls, flag, field):
    monkeypatch.setattr(module, method, failing(error))
    call = Call("mi28_factorize", **controls).run()
    assert call.info.flag == getattr(call.info, field) == flag
    assert bool(call.info.stat) == (flag == -1)
    monkeypatch.undo()
    assert (call.run().info.flag, getattr(call.info, field), call.info.stat) == (0, 0, 0)


@pytest.mark.parametrize("routine", ALL)
def test_each_allocation_may_fail(routine, monkeypatch):
    def allocator(real):
        def allocate(*arguments, **keywords):
            nonlocal left
            left -= 1
            if left == 0:
                raise MemoryError
            return real(*arguments, **keywords)

        return allocate

    Call(routine).run()  # Numba must not compile against the stand-ins.
    left = -1
    for name in "empty", "zeros", "full", "ones":
        monkeypatch.setattr(np, name, allocator(getattr(np, name)))
    for failing_one in range(1, 200):
        call = Call(routine)
        before, left = call.snapshot(), failing_one
        call.run()
        if left > 0:
            break
        assert (call.info.flag, call.keep.fact_val) == (-1, None)
        np.testing.assert_equal(call.snapshot(), before)
    assert failing_one > 3
    assert call.info.flag == 0


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space as Linux does")
def test_memory_that_really_runs_out():
    script = """
import resource
import numpy as np
from hslcompat import *
keep, control, info = mi28_keep(), mi28_control(iorder=0), mi28_info()
def arrow(n):
    row = np.r_[1 : n + 1, 2 : n + 1]
    val = np.r_[n, np.ones(n - 1), np.full(n - 1, 2.0)]
    control.tau1 = 0
    mi28_factorize(n, np.r_[1, n + 1 : 2 * n + 1], row, val, n, 0, keep, control, info)
    print(info.flag, len(keep.invp))
arrow(3)
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 30_000_000, resource.RLIM_INFINITY))
arrow(10_000)
arrow(4)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    first, message, failed, last = run.stdout.splitlines()
    assert (first, failed, last) == ("0 3", "-1 3", "0 4")
    assert "allocation failed" in message


@pytest.mark.parametrize("routine", ROUTINES)
@pytest.mark.parametrize(
    ("n", "z", "length", "flag", "cause"),
    [
        (N - 1, np.ones(N), N, -4, "order 24"),
        (N, np.ones(N - 1), N, -104, "z has 23"),
        (N, np.ones(N), N - 1, -104, "y has 23"),
        (N, np.where(IDENTITY == 7, np.nan, 1), N, -101, "z(7) is nan"),
    ],
)
def test_a_spoiled_solve(routine, n, z, length, flag, cause, capsys):
    call, y = Call(routine).run(), np.zeros(length)
    solve = getattr(hsl, f"{call.package}_solve")
    for job in (1, 3) if call.package == "mi30" else (False, True):
        solve(job, n, call.keep, z, y, call.info)
        assert call.info.flag == flag
        assert cause in capsys.readouterr().out
        assert not y.any()
    call.precondition(np.ones(N), np.empty(N))
    assert call.info.flag == 0


@pytest.mark.parametrize("size", [1e200, 1e300])
def test_a_solve_that_overflows(size):
    call = Call("mi28_factorize", [[1e-200]]).run()
    call.precondition([size], [0.0])
    assert call.info.flag == -108


@pytest.mark.parametrize(
    ("function", "job"), [(hsl.mi30_precondition, 3), (hsl.mi30_solve, 0), (hsl.mi30_solve, 4)]
)
def test_a_bad_job(function, job):
    call = Call("mi30_factorize").run()
    function(job, N, call.keep, np.ones(N), np.ones(N), call.info)
    assert call.info.flag == -106


@pytest.mark.parametrize("routine", ROUTINES)
def test_a_solve_without_a_factor(routine):
    call = Call(routine)
    call.precondition(np.ones(N), np.ones(N))
    assert call.info.flag == -105
    call.run()
    for _ in range(2):
        getattr(hsl, f"{call.package}_finalise")(call.keep, call.info)
        assert (call.info.flag, call.keep.fact_ptr, call.keep.perm) == (0, None, None)
        call.precondition(np.ones(N), np.ones(N))
        assert call.info.flag == -105


def test_messages_go_to_their_units(capsys):
    errors, warnings = hsl.open_unit(21, io.StringIO()), hsl.open_unit(22, io.StringIO())
    try:
        call = Call("mi28_factorize", unit_error=21, unit_warning=22).append(0, 1.0).run()
        call.precondition([], [])
    finally:
        hsl.close_unit(21)
        hsl.close_unit(22)
    assert warnings.getvalue().startswith("Warning +1 from mi28_factorize")
    assert errors.getvalue().startswith("Error -104 from mi28_precondition")
    silent = Call("mi28_factorize", unit_error=-1, unit_warning=-1).append(0, 1.0).run()
    silent.precondition([], [])
    assert capsys.readouterr() == ("", "")


def test_threads_share_a_factor():
    call = Call("mi30_factorize", sizes=(2, 2)).run()
    Z = np.random.default_rng(0).normal(size=(2000, N))

    def solve(z):
        y = np.empty(N)
        hsl.mi30_precondition(2, N, call.keep, z, y, hsl.mi30_info())
        return y

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(solve, Z)), list(map(solve, Z)))
        factors = pool.map(lambda _: Call("mi30_factorize", sizes=(2, 2)).run().L, range(12))
        assert all(np.array_equal(L, call.L) for L in factors)
