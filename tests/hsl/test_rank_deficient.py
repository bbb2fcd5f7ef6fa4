"""MI35 on a singular C: a warning, a shift, and a preconditioner with which LSQR converges."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, lsqr

import hslcompat as hsl
from tests.hsl.support import EXACT, Call, rectangular

ZERO = [0, 7, 8, 15]  # the columns to empty
TALL = rectangular(40, 16)
ORDERINGS_AND_SCALINGS = [(k, 1) for k in range(7)] + [(6, k) for k in (0, 2, 3, 4, 5)]


def empty_columns(**settings):
    return Call("mi35_factorize", TALL * ~np.isin(np.arange(16), ZERO), **settings)


def explicit_zeros(**settings):
    call = Call("mi35_factorize", TALL, **settings)
    call.matrix[:, ZERO] = call.val[np.repeat(np.isin(np.arange(16), ZERO), np.diff(call.ptr))] = 0
    return call


def zero_weights(**settings):
    call = Call("mi35_factorize", TALL, **settings)
    call.optional["weight"] = np.where(TALL[:, 7] != 0, 0, 1 + np.arange(40) % 3)
    return call


def wide(**settings):
    return Call("mi35_factorize", rectangular(16, 10).T, **settings)


def no_entries(**settings):
    return Call("mi35_factorize", np.zeros((3, 2)), **settings)


FLAGS = {empty_columns: 5, explicit_zeros: 5, zero_weights: 5, wide: 102, no_entries: 102}


def with_order_and_scale(call):
    call.optional |= {"perm": np.arange(call.n, 0, -1), "scale": np.linspace(0.5, 1, call.n)}
    return call


def assert_preconditions(call, WA):
    """The preconditioner is positive definite, and LSQR with it attains the least residual."""

    def solve(trans, z):
        hsl.mi35_solve(trans, call.n, call.keep, z, y := np.empty(call.n), call.info)
        assert call.info.flag == 0
        return y

    assert call.info.alpha > 0
    assert np.isfinite(call.L).all()
    assert np.linalg.eigvalsh(call.M @ call.M.T).min() > 0
    single = call.keep.fact_val.dtype == np.float32
    tol, b = 1e-4 if single else 1e-10, np.cos(np.arange(len(WA)))
    split = LinearOperator(WA.shape, lambda u: WA @ solve(True, u), lambda r: solve(False, r @ WA))
    x = solve(True, lsqr(split, b, atol=tol, btol=tol, iter_lim=12)[0])
    assert np.linalg.norm(WA @ (x - np.linalg.lstsq(WA, b)[0])) < 30 * tol * np.linalg.norm(b)
    assert not x[~WA.any(axis=0)].any()


def weighted(call):
    return call.matrix * np.reshape(call.optional.get("weight", 1.0), (-1, 1))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("make", FLAGS)
def test_a_singular_c_under_every_ordering_and_scaling(make, dtype, capsys):
    for iorder, iscale in ORDERINGS_AND_SCALINGS:
        call = with_order_and_scale(make(dtype=dtype, iorder=iorder, iscale=iscale, **EXACT))
        assert call.run().info.flag == FLAGS[make]
        assert f"Warning +{FLAGS[make]} from mi35_factorize" in capsys.readouterr().out
        assert call.scaled_residual() < 30
        assert_preconditions(call, weighted(call))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("make", FLAGS)
@pytest.mark.parametrize("by_formC", [True, False])
def test_a_singular_c_that_is_formed(make, dtype, by_formC):
    """C comes with zeros on its diagonal from mi35_formC, and without them from the caller."""
    source = make(dtype=dtype)
    source.routine = "mi35_formC"
    assert source.run().info.flag == (102 if FLAGS[make] == 102 else 0)
    for iorder, iscale in ORDERINGS_AND_SCALINGS:
        settings = {"dtype": dtype, "iorder": iorder, "iscale": iscale, **EXACT}
        call = with_order_and_scale(Call("mi35_factorizeC", source.symmetric, **settings))
        if by_formC:
            call.ptr, call.row, call.val = source.result
        assert call.run().info.flag == (0 if make is wide else 5)
        assert call.scaled_residual() < 30
        direct = with_order_and_scale(make(**settings)).run()
        scales = [each.keep.scale[each.keep.perm - 1] for each in (call, direct)]
        np.testing.assert_allclose(*scales, rtol=1e-3)
        assert_preconditions(call, weighted(source))


@pytest.mark.parametrize("make", FLAGS)
def test_an_incomplete_factor_of_a_singular_c(make):
    call = make(sizes=(6, 6)).run()
    assert np.diff(call.keep.fact_ptr).max() <= 1 + 6
    assert_preconditions(call, weighted(call))


@pytest.mark.parametrize("padding", ["none", "empty rows", "zero weights"])
def test_too_few_rows_get_a_shift_even_if_no_pivot_would_break_down(padding):
    """Without a shift, the last pivot of about half of these is a positive rounding error."""
    for seed in range(8):
        A = rectangular(13, 12, seed, 0.5).T
        if padding != "none":
            A = np.vstack([A, np.full(13, padding == "zero weights")])
        call = Call("mi35_factorize", A, **EXACT)
        call.optional["weight"] = 1.0 * (np.arange(len(A)) < 12)
        assert (call.run().info.flag, call.info.alpha) == (102, 1e-3 / 4**3)


def test_the_callers_shift_is_kept_for_too_few_rows():
    assert wide(alpha=1e-6).run().info.alpha == 1e-6


def test_a_first_shift_guards_against_dependent_columns():
    for seed in range(8):
        A = rectangular(13, 12, seed, 0.5)
        A[:, 3] = 0.7 * A[:, 2] + A[:, 5]
        assert_preconditions(Call("mi35_factorize", A, alpha=1e-3).run(), A)
