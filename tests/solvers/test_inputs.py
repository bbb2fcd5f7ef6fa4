"""What the SciPy-style calls accept, and how they refuse the rest."""

import copy

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from hslcompat import gallery, ichol, ichol_normal, ichol_saddle, lstsq, solve, solve_saddle
from tests.solvers.problems import FORMS, random_vector, relative_residual, wide_indices

pytestmark = pytest.mark.usefixtures("either_way")
GRID, SIDE = gallery.poisson(5, 4), random_vector(20)
SYMMETRIC = {
    "ichol": lambda A: ichol(A) @ SIDE,
    "ichol_saddle": lambda A: ichol_saddle(A, 0) @ SIDE,
    "solve": lambda A: solve(A, SIDE).x,
    "solve_saddle": lambda A: solve_saddle(A, 0, SIDE).x,
}
CALLS = {
    **SYMMETRIC,
    "ichol_normal": lambda A: ichol_normal(A) @ SIDE,
    "lstsq": lambda A: lstsq(A, SIDE).x,
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
symmetric_calls = pytest.mark.parametrize("call", SYMMETRIC.values(), ids=SYMMETRIC)


def changed(place, value, form="csc"):
    A = GRID.tolil()
    A[place] = value
    return A.asformat(form)


@every_call
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_gives_the_same_answer_and_is_left_alone(call, form):
    A = FORMS[form](GRID)
    before = copy.deepcopy(A)
    np.testing.assert_allclose(call(A), call(GRID), atol=1e-7)
    if hasattr(A, "indices"):
        assert np.array_equal(A.indices, before.indices)
        assert np.array_equal(A.data, before.data)


@pytest.mark.parametrize("form", FORMS)
def test_a_rectangular_matrix_is_not_transposed(form):
    A = sp.csc_array(GRID[:, :7])
    expected = np.linalg.lstsq(A.toarray(), SIDE)[0]
    np.testing.assert_allclose(lstsq(FORMS[form](A), SIDE, rtol=1e-12).x, expected)


@symmetric_calls
@pytest.mark.parametrize(
    ("place", "value"), [((1, 0), -1 - 1e-15), ((9, 0), 1e-16), ((0, 9), 1e-16)]
)
def test_asymmetry_from_rounding_is_accepted(call, place, value):
    A = changed(place, value)
    np.testing.assert_allclose(call(A), call((A + A.T) / 2), rtol=0, atol=1e-12)


def test_rounding_is_judged_in_the_precision_of_the_matrix():
    A = changed((1, 0), -1 - 1e-6).astype(np.float32)
    assert relative_residual(A, solve(A, SIDE, 1e-12).x, SIDE) <= 1e-12
    with pytest.raises(ValueError, match="not symmetric"):
        solve(A.astype(np.float64), SIDE)


@symmetric_calls
@pytest.mark.parametrize("form", ["csc", "csr"])
def test_an_unsymmetric_matrix_is_refused_with_the_entries(call, form):
    both = r"(?=.*\[9, 0\] is 0.5)(?=.*\[0, 9\] is 0.0)"
    with pytest.raises(ValueError, match=f"not symmetric{both}.*duskyx or lstsq$"):
        call(changed((9, 0), 0.5, form))


@symmetric_calls
@pytest.mark.parametrize("triangle", [sp.tril, sp.triu])
def test_one_triangle_is_refused_with_the_remedy(call, triangle):
    with pytest.raises(ValueError, match=r"one triangle.*\.T - scipy"):
        call(triangle(GRID))


@every_call
@pytest.mark.parametrize("form", ["csc", "csr"])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_entry_that_is_not_finite_is_named(call, form, value):
    with pytest.raises(ValueError, match=rf"\[3, 2\] is {value}"):
        call(changed((3, 2), value, form))


@every_call
@pytest.mark.parametrize(
    ("array", "place", "value"),
    [("indices", 3, 20), ("indices", 3, -1), ("indices", 0, 2**32), ("indptr", 0, 1),
     ("indptr", 5, 0), ("indptr", 20, 999)],
)  # fmt: skip
def test_a_corrupt_matrix_is_refused(call, array, place, value):
    A = wide_indices(GRID)
    getattr(A, array)[place] = value
    with pytest.raises(ValueError, match="corrupt"):
        call(A)


@every_call
@pytest.mark.parametrize(
    ("A", "error", "cause"),
    [
        (np.full((20, 20), "1.5"), TypeError, "numbers"),
        (np.full((20, 20), "1.5", object), TypeError, "holds a str"),
        ([[1, 2], [3]], TypeError, "ragged"),
        (sp.linalg.aslinearoperator(GRID), TypeError, "LinearOperator.*cg, minres or lsmr"),
        (SIDE, ValueError, "two axes"),
    ],
)
def test_what_is_no_matrix_is_refused(call, A, error, cause):
    with pytest.raises(error, match=cause):
        call(A)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: solve(GRID[:, :7], SIDE), ValueError, "square.*lstsq"),
        (lambda: solve(changed((4, 4), 0), SIDE), LinAlgError, r"A\[4, 4\] is 0.*solve_saddle"),
        (lambda: ichol(-GRID), LinAlgError, "not positive definite"),
        (lambda: solve_saddle(GRID, 3, SIDE), LinAlgError, r"K\[17, 17\].*check m"),
        (lambda: ichol_saddle(-GRID, 3), LinAlgError, "negate K"),
        (lambda: ichol_saddle(GRID, 21), ValueError, "from 0 to 20"),
        (lambda: solve_saddle(GRID, 1.0, SIDE), TypeError, "m must"),
        (lambda: solve(GRID, SIDE[1:]), ValueError, "b must be a vector of 20"),
        (lambda: solve(GRID, np.ones((20, 2, 1))), ValueError, "b must be a vector"),
        (lambda: solve(GRID, np.ones((20, 2)), x0=SIDE), ValueError, "x0 must have 2"),
        (lambda: solve(GRID, SIDE, x0=SIDE * 1j), TypeError, "x0 must be real"),
        (lambda: solve(GRID, np.ma.masked_less(SIDE, 0)), ValueError, r"b\[1\] is masked"),
        (lambda: solve(GRID * (1 + 1j), SIDE), ValueError, "not Hermitian.*lstsq"),
        (lambda: solve(GRID * (np.nan + 1j), SIDE), ValueError, r"A\[0, 0\] is .?nan"),
        (lambda: solve(changed((4, 4), -1), SIDE), LinAlgError, r"A\[4, 4\] is -1.*dsskyx"),
        (lambda: solve(-changed((4, 4), -1), SIDE), LinAlgError, r"A\[4, 4\] is 1.*dsskyx"),
        (lambda: ichol(GRID * 1j), TypeError, "complex128; solve"),
        (lambda: lstsq(GRID, SIDE, SIDE * 1j), TypeError, "weights must hold real"),
        (lambda: lstsq(GRID, SIDE, damp=-1), ValueError, "damp"),
        (lambda: lstsq(GRID, SIDE * np.nan, SIDE), ValueError, r"b\[0\] is nan"),
        (lambda: lstsq(GRID, np.ma.masked_equal(np.eye(20), 1)), ValueError, "different rows"),
        (lambda: solve(GRID, SIDE * np.nan), ValueError, r"b\[0\] is nan"),
        (lambda: solve(GRID, SIDE, 0.0), ValueError, "rtol"),
        (lambda: solve(GRID, SIDE, np.nan), ValueError, "rtol"),
        (lambda: solve(GRID, SIDE, x0=[1]), ValueError, "x0"),
        (lambda: solve(GRID, SIDE / 1e9, x0=SIDE * 1e307), ValueError, "x0 overflows"),
        (lambda: solve(GRID, SIDE, maxiter=-1), ValueError, "maxiter"),
        (lambda: solve(GRID, SIDE, max_memory=np.nan), ValueError, "max_memory"),
        (lambda: solve(GRID, SIDE, callback=3), TypeError, "callback"),
        (lambda: solve(GRID / 1e100, SIDE * 1e300), LinAlgError, "beyond the range"),
        (lambda: lstsq(GRID, SIDE, SIDE[1:]), ValueError, "weights"),
        (lambda: lstsq(GRID, SIDE, np.full(20, 1e308)), ValueError, "overflows"),
        (lambda: ichol(GRID, fill=-1), ValueError, "fill"),
        (lambda: ichol(GRID, work_fill=1.5), TypeError, "work_fill"),
        (lambda: ichol(GRID, drop_tol=np.nan), ValueError, "drop_tol"),
        (lambda: ichol(GRID, shift=-1), ValueError, "shift"),
        (lambda: ichol_saddle(GRID, 0, shift=(1, 2, 3)), ValueError, "pair"),
        (lambda: ichol(GRID, ordering="best"), ValueError, "sloan, rcm"),
        (lambda: ichol(GRID, ordering=np.arange(1, 21)), ValueError, "permutation of 0 to 19"),
        (lambda: ichol(GRID, scaling="best"), ValueError, "l2, equilibrate"),
        (lambda: ichol(GRID, scaling=SIDE), ValueError, "positive"),
        (lambda: ichol(GRID).refactor(GRID, SIDE), TypeError, "ichol_normal"),
        (lambda: ichol(GRID).refactor(gallery.poisson(3)), ValueError, "20 columns"),
        (lambda: ichol(GRID) @ np.array(["a"] * 20), TypeError, "numbers"),
    ],
)
def test_a_bad_argument_is_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@pytest.mark.parametrize(
    "b", [SIDE[:, None], list(SIDE), sp.csc_array(SIDE[:, None]), SIDE.repeat(2)[::2]]
)
def test_forms_of_a_right_side(b):
    assert np.array_equal(solve(GRID, b).x, solve(GRID, SIDE).x)
