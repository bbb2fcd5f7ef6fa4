"""Random valid input agrees with a dense reference; random spoiled input gets a flag."""

import numpy as np
from hypothesis import given, settings, strategies as st

import hslcompat as hsl
from tests.hsl.support import EXACT, ROUTINES, Call, assert_matches_twin, rectangular, saddle
from tests.hsl.test_factors import solves
from tests.hsl.test_mi35 import dense

SILENT = {"unit_error": -1, "unit_warning": -1}
EXTREMES = [0.0, -1.0, 5e-324, 1e-300, 1e-160, 1e160, 1e300, -1.7e308, np.inf, np.nan]


@st.composite
def calls(draw, routines=ROUTINES, **fixed):
    routine, n = draw(st.sampled_from(routines)), draw(st.integers(1, 20))
    seed, density = draw(st.integers(0, 999)), draw(st.sampled_from([0.05, 0.2, 0.6]))
    m = draw(st.integers(0, n // 2)) if routine == "mi30_factorize" else 0
    whole = routine in ("mi35_factorize", "mi35_formC", "mi35_check_matrix")
    matrix = rectangular(2 * n, n, seed, density) if whole else saddle(n, m, seed, density)
    controls = {
        "sizes": (draw(st.integers(-1, 5)), draw(st.integers(-1, 5))),
        "iorder": draw(st.sampled_from([0, 1, 2, 4, 5, 6])),
        "iscale": draw(st.integers(0, 4)),
        "rrt": draw(st.booleans()),
    }
    return Call(routine, matrix, m, **(controls | SILENT | fixed))


@given(calls())
def test_factors_and_solves_agree_with_dense_ones(call):
    assert call.run().info.flag == 0
    assert_matches_twin(call)
    z, y = np.cos(np.arange(call.n)), np.empty(call.n)
    for function, leading, matrix in solves(call):
        function(*leading, call.n, call.keep, z, y, call.info)
        assert abs(matrix @ y - z).max() < 1e-12 * (abs(matrix) @ abs(y)).max()


@given(calls(sizes=(99, 0), **EXACT))
def test_ample_fill_is_exact(call):
    assert call.run().scaled_residual() < 30


@given(st.data(), st.integers(1, 6), st.integers(0, 4))
def test_cleaning_and_forming_agree_with_dense_ones(data, n, extra):
    m = n + extra
    entry = st.tuples(st.integers(1, m + 1) | st.just(-1), st.sampled_from([0.0, 1.0, -1.0, 2.5]))
    columns = data.draw(st.lists(st.lists(entry, max_size=8), min_size=n, max_size=n))
    weight = data.draw(st.lists(st.sampled_from([0.0, 1.0, 2.0]), min_size=m, max_size=m))
    A = np.zeros((m, n))
    for j, column in enumerate(columns):
        for i, value in column:
            A[i - 1 if 1 <= i <= m else 0, j] += value * (1 <= i <= m)
    A *= np.reshape(weight, (m, 1))
    A = A[np.ix_(A.any(axis=1), A.any(axis=0))]

    ptr = np.cumsum([1, *map(len, columns)])
    row, val = ([entry[k] for column in columns for entry in column] for k in (0, 1))
    control, info = hsl.mi35_control(**SILENT), hsl.mi35_info()
    m, n = hsl.mi35_check_matrix(m, n, ptr, row, val, control, info, weight)
    assert (m, n) == A.shape
    assert (info.flag == -4) == (m < max(n, 1))
    if info.flag >= 0:
        C = hsl.mi35_formC(m, n, ptr, row, val, None, None, None, control, info, weight)
        assert np.array_equal(dense(n, n, *C), np.tril(A.T @ A))


@settings(max_examples=300)
@given(calls([*ROUTINES, "mi35_formC", "mi35_check_matrix"]), st.data())
def test_spoiled_input_gets_a_flag_or_a_finite_answer(call, data):
    call.ptr, call.row = call.ptr.astype(np.int64), call.row.astype(np.int64)
    index = st.integers(-2, 30) | st.sampled_from([2**31, 2**32 + 1, -(2**63), 2**63 - 1])
    for name in data.draw(st.lists(st.sampled_from(["ptr", "row", "val", "val"]), max_size=3)):
        array = getattr(call, name)
        value = data.draw(st.sampled_from(EXTREMES) if name == "val" else index)
        array[data.draw(st.integers(0, len(array) - 1))] = value
    field = data.draw(st.sampled_from(["", "", "alpha", "lowalpha", "small", "tau1", "tau2"]))
    if field:
        setattr(call.control, field, data.draw(st.sampled_from(EXTREMES)))
    before = call.snapshot()
    with np.errstate(all="raise", under="ignore"):
        flag = call.run().info.flag
    if flag < 0 and (call.routine, flag) != ("mi35_check_matrix", -4):
        np.testing.assert_equal(call.snapshot(), before)
    elif flag >= 0 and call.routine in ROUTINES:
        assert np.isfinite(call.L).all()
        assert np.array_equal(np.sign(call.d * np.diag(call.L)), call.signs)
        y = call.precondition(np.ones(call.n), np.zeros(call.n))
        assert call.info.flag == -108 or np.isfinite(y).all()
