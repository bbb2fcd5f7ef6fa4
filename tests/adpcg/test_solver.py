"""AdaptiveCG: answers against LAPACK, the kinds of matrix, and all that can go wrong."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator, splu

from hslcompat import gallery
from hslcompat._engines import ldl
from hslcompat._engines.normal import product
from hslcompat.adpcg import AdaptiveCG, NormalEquations, StateError, Status, _direct
from tests.adpcg.problems import KINDS, Clock, relative_residual, spd

N = 20
A, B = spd(N), np.cos(np.arange(N))
MODES = {"cg": {"maxiter": 1000}, "direct": {"direct": True}, "default": {}}

each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
each_mode = pytest.mark.parametrize("mode", MODES.values(), ids=MODES)


def solve(matrix, b, x0=None, **options):
    solver = AdaptiveCG(**options)
    with solver.round(matrix):
        return solver.solve(b, x0)


def spy(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a, **k: calls.append(a) or original(*a, **k))
    return calls


@each_kind
@each_mode
@pytest.mark.parametrize("n", [0, 1, 2, 40])
def test_the_answer_is_lapacks(kind, mode, n):
    matrix, b = spd(n), np.cos(np.arange(n))
    result = solve(kind(matrix), b, tol=1e-12, **mode)
    assert (result.status, result.message) == (Status.SUCCESS, "")
    np.testing.assert_allclose(result.x, np.linalg.solve(matrix, b), atol=1e-11)
    assert result.residual == pytest.approx(np.linalg.norm(b - matrix @ result.x), abs=1e-12)


@each_kind
def test_a_drifting_sequence_shares_one_factor(kind):
    solver, base = AdaptiveCG(maxiter=10, clock=Clock()), spd(N, 1e4)
    for k in range(8):
        matrix = base + 0.01 * k * spd(N, 3, seed=1)
        with solver.round(kind(matrix)):
            for b in (B, B**2):
                assert relative_residual(matrix, solver.solve(b).x, b) <= 1e-8
    assert solver.stats.factorizations == 1


def test_cg_takes_the_steps_of_scipys():
    matrix, steps = gallery.poisson(15, 15) + sp.diags_array(np.linspace(0, 9, 225)), []
    b, M = np.ones(225), sp.diags_array(1 / matrix.diagonal())
    sp.linalg.cg(matrix, b, rtol=1e-8, M=M, callback=steps.append)
    assert solve(matrix, b, maxiter=999).iterations == len(steps)


def test_a_restart_costs_steps_but_not_accuracy():
    plain, restarted = (solve(A, B, maxiter=5000, restart=k) for k in (None, 3))
    assert restarted.iterations > 2 * plain.iterations
    assert not restarted.direct
    assert relative_residual(A, restarted.x, B) <= 1e-8


def test_a_first_guess_is_used_if_it_beats_zero():
    x = np.linalg.solve(A, B)
    exact = solve(A, B, x, maxiter=99)
    assert exact.iterations == 0
    assert not np.shares_memory(exact.x, x)
    cold = solve(A, B, maxiter=99)
    assert solve(A, B, x + 1e-9, maxiter=99).iterations < cold.iterations
    np.testing.assert_array_equal(solve(A, B, x + 1e30, maxiter=99).x, cold.x)


@each_mode
def test_a_zero_right_hand_side(mode):
    result = solve(A, np.zeros(N), B, **mode)
    assert (result.status, result.x.tolist()) == (Status.SUCCESS, [0] * N)


@each_kind
@each_mode
@pytest.mark.parametrize(("size_a", "size_b"), [(1, 1e-200), (1, 1e200), (1e150, 1), (1e-150, 1)])
def test_extreme_scales(kind, mode, size_a, size_b):
    result = solve(kind(A * size_a), B * size_b, **mode)
    assert result.status is Status.SUCCESS
    assert relative_residual(A, result.x * size_a / size_b, B) <= 1e-8


def test_a_direct_solve_is_refined():
    def single(matrix):
        factor = scipy.linalg.cho_factor(matrix.astype(np.float32))
        return lambda r: scipy.linalg.cho_solve(factor, r.astype(np.float32))

    result = solve(A, B, tol=1e-13, direct=True, factorize=single)
    assert result.status is Status.SUCCESS
    assert relative_residual(A, result.x, B) <= 1e-13


@each_kind
def test_a_direct_solve_that_misses_is_maxiter_and_stops_nothing(kind):
    matrix, solver = spd(N, 1e13), AdaptiveCG(1e-10)
    with solver.round(kind(matrix)):
        result = solver.solve(B)
        assert (result.status, result.direct) == (Status.MAXITER, True)
        assert 1e-10 < relative_residual(matrix, result.x, B) < 1e-2
        assert solver.solve(matrix @ B).status is Status.SUCCESS


@pytest.mark.parametrize("tol", [1e-18, 1e-320])
def test_cg_is_not_deceived_by_its_recurrence(tol):
    solver = AdaptiveCG(tol, maxiter=10**9)
    with solver.round(A):
        solver.solve(0 * B)
        result = solver.solve(B)
    assert (result.status, result.iterations < 500) == (Status.MAXITER, True)
    assert "rounding errors" in result.message
    assert relative_residual(A, result.x, B) < 1e-13


@each_kind
@each_mode
@pytest.mark.parametrize("shift", [3, 60], ids=["positive diagonal", "negative diagonal"])
def test_an_indefinite_matrix_is_solved(kind, mode, shift):
    matrix = A - shift * np.eye(N)
    result = solve(kind(matrix), B, **mode)
    assert (result.status, result.direct) == (Status.SUCCESS, True)
    assert relative_residual(matrix, result.x, B) <= 1e-8


@each_mode
@pytest.mark.parametrize(
    "matrix",
    [
        np.ones((3, 3)),
        np.zeros((3, 3)),
        sp.csc_array(np.ones((3, 3))),
        sp.csc_array((3, 3)),
        sp.diags_array([1.0, 0, 1]),
        NormalEquations(np.ones((3, 1)), [1]),
        NormalEquations(sp.csr_array(np.ones((3, 1))), [1]),
        NormalEquations(np.ones((3, 0)), []),
    ],
)
def test_a_singular_matrix_fails(matrix, mode):
    result = solve(matrix, [1, 2, 4], **mode)
    assert result.status is Status.FAILED
    assert "singular" in result.message


@each_mode
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("place", [(3, 3), (0, 5), (5, 0)])
@pytest.mark.parametrize("convert", [np.asarray, sp.csr_array])
def test_nan_anywhere_fails(convert, place, bad, mode):
    matrix, vector = A.copy(), B.copy()
    matrix[place] = vector[place[0]] = bad
    for arguments, cause in [
        ((convert(matrix), B), "the matrix holds"),
        ((NormalEquations(convert(matrix), B**2), B), "the matrix holds"),
        ((NormalEquations(convert(A), vector), B), "the matrix holds"),
        ((convert(A), vector), "in b"),
        ((convert(A), B, vector), "in x0"),
    ]:
        result = solve(*arguments, **mode)
        assert result.status is Status.FAILED
        assert cause in result.message


@each_mode
def test_a_solution_that_overflows_fails(mode):
    assert solve(A * 1e-200, B * 1e200, **mode).status is Status.FAILED


def test_a_failed_build_stops_the_solver_even_with_no_solve():
    solver = AdaptiveCG()
    with solver.round(A * np.nan):
        pass
    with pytest.raises(StateError, match="NaN"):
        solver.start(A)


@pytest.mark.parametrize("convert", [np.asarray, np.asfortranarray, sp.csc_array])
def test_symmetry(convert):
    with pytest.raises(ValueError, match="symmetric, with both triangles"):
        solve(convert(np.tril(A)), B)
    for size, dtype in [(1e-10, np.float64), (1e-7, np.float32)]:
        rounded = (A * (1 + size * np.tri(N))).astype(dtype)
        for mode in MODES.values():
            x = solve(convert(rounded), B, tol=1e-13, **mode).x
            assert relative_residual(rounded, x, B) <= 1e-13


@each_mode
def test_other_layouts_and_types_and_nothing_is_changed(mode):
    whole = np.array([[4, 1, 0], [1, 3, 1], [0, 1, 2]])
    unsorted = sp.csr_array(([1, 2, 2, 1, 3, 1, 2, 1.0], [1, 0, 0, 2, 1, 0, 2, 1], [0, 3, 6, 8]))
    strided = np.kron(whole, np.ones((2, 2)))[::2, ::2]
    b = np.array([5.0, 0, 5, 0, 3, 0])[::2]
    for array in (strided, b, unsorted.data, unsorted.indices):
        array.flags.writeable = False
    for matrix in (
        whole,
        whole.tolist(),
        strided,
        unsorted,
        sp.lil_matrix(whole),
        sp.coo_array(whole),
    ):
        np.testing.assert_allclose(solve(matrix, b, **mode).x, 1)
        x = solve(NormalEquations(matrix, [1, 1, 1]), whole @ b, **mode).x
        np.testing.assert_allclose(x, 1)


def test_a_pattern_is_analysed_once_and_again_when_it_grows(monkeypatch):
    solve(sp.eye_array(1), [1], direct=True)  # The first use analyses a matrix of its own.
    calls, solver = spy(monkeypatch, ldl, "analyse"), AdaptiveCG(direct=True)
    grid, b = gallery.poisson(6, 6), np.ones(36)
    for matrix, count in [(grid, 1), (2 * grid, 1), (sp.eye_array(36), 1), (grid @ grid, 2)]:
        with solver.round(matrix):
            assert relative_residual(matrix, solver.solve(b).x, b) <= 1e-8
        assert len(calls) == count


def test_the_kind_of_matrix_may_change_between_rounds():
    solver = AdaptiveCG(direct=True)
    for kind in [*KINDS.values(), *reversed(KINDS.values()), KINDS["sparse normal"], sp.csc_array]:
        with solver.round(kind(A)):
            assert relative_residual(A, solver.solve(B).x, B) <= 1e-8


def test_normal_equations_are_formed_once_a_factorization(monkeypatch):
    solve(NormalEquations(sp.eye_array(1), [1]), [1], direct=True)  # As above.
    formed, analysed = spy(monkeypatch, product, "form_lower"), spy(monkeypatch, ldl, "analyse")
    G, d = sp.csc_array(gallery.weighted_least_squares(90, 30)[0].T), np.ones(90)
    M, b = NormalEquations(G, d), np.ones(30)
    solver = AdaptiveCG(maxiter=12, reuse=2, clock=Clock())
    for _ in range(7):
        d[::2] *= 1.02
        G.data[::3] *= 1.001
        with solver.round(M):
            assert relative_residual(G @ (G * d).T, solver.solve(b).x, b) <= 1e-8
    assert (len(formed), solver.stats.factorizations, len(analysed)) == (3, 3, 1)


@pytest.mark.parametrize("convert", [np.asarray, sp.csc_array])
@pytest.mark.parametrize("options", [*MODES.values(), {"ill_conditioned": lambda M: "indefinite"}])
def test_a_shift_regularizes_dependent_and_empty_rows(convert, options):
    G, d, shift = np.array([[1.0, 2], [1, 2], [0, 0]]), np.array([2, 3]), np.array([1, 2, 3])
    for given in (shift, 0.5):
        M, formed = NormalEquations(convert(G), d, given), (G * d) @ G.T + given * np.eye(3)
        np.testing.assert_allclose(M @ shift, formed @ shift)
        np.testing.assert_allclose(formed @ solve(M, shift, **options).x, shift)


@each_kind
def test_a_direct_solver_of_ones_own(kind):
    seen = []

    def factorize(matrix):
        seen.append(matrix)
        return splu(sp.csc_array(matrix))

    assert solve(kind(A), B, factorize=factorize).status is Status.SUCCESS
    assert isinstance(seen[0], np.ndarray) or seen[0].format == "csc"
    np.testing.assert_allclose(sp.csc_array(seen[0]).toarray(), A, atol=1e-12)


def test_a_direct_solver_may_overwrite_its_argument_or_refuse_the_matrix():
    def factorize(matrix):
        factor = scipy.linalg.cho_factor(matrix)
        return lambda r: scipy.linalg.cho_solve(factor, r, overwrite_b=True)

    for matrix in (A, -A):
        assert relative_residual(matrix, solve(matrix, B, factorize=factorize).x, B) <= 1e-8


@pytest.mark.parametrize(
    ("factorize", "cause"),
    [(lambda M: None, "must return a function"), (lambda M: lambda r: r[1:], "shape (20,)")],
)
def test_a_direct_solver_that_breaks_its_contract(factorize, cause):
    result = solve(A, B, factorize=factorize)
    assert (result.status, cause in result.message) == (Status.FAILED, True)


def raiser(error):
    def call(*arguments, **options):
        raise error

    return call


@pytest.mark.parametrize("direct", [False, True])
def test_a_failed_allocation(monkeypatch, direct):
    monkeypatch.setattr(_direct.dense, "cholesky", raiser(MemoryError()))
    result = solve(A, B, direct=direct)
    assert (result.status, result.message) == (Status.FAILED, "there is not enough memory")


def test_an_interrupted_factorization_leaves_no_half_state():
    solver = AdaptiveCG(factorize=raiser(KeyboardInterrupt()))
    with pytest.raises(KeyboardInterrupt), solver.round(A):
        solver.solve(B)
    with pytest.raises(StateError, match="interrupted"):
        solver.start(A)


def test_a_changed_size_is_refused_until_reset():
    solver = AdaptiveCG()
    with solver.round(A):
        pass
    with pytest.raises(ValueError, match="order 3, but earlier rounds had 20"):
        solver.start(np.eye(3))
    assert solver.stats.rounds == 1
    solver.reset()
    with solver.round(np.eye(3)):
        assert solver.solve([1, 2, 3]).x.tolist() == [1, 2, 3]
    assert (solver.stats.rounds, len(solver.history)) == (1, 1)


def test_calls_out_of_order():
    solver = AdaptiveCG()
    for call in (lambda: solver.solve(B), solver.finish):
        with pytest.raises(StateError, match=r"call start\(A\) first"):
            call()
    with solver.round(A):
        with pytest.raises(StateError, match=r"call finish\(\) first"):
            solver.start(A)
        with pytest.raises(ValueError, match=r"b must have the shape \(20,\)"):
            solver.solve(B[1:])
        assert solver.solve(B).status is Status.SUCCESS


def corrupt():
    matrix = sp.csc_array(A)
    matrix.indices[5] = 10**6
    return matrix


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: AdaptiveCG(0), ValueError, "tol"),
        (lambda: AdaptiveCG(np.nan), ValueError, "tol"),
        (lambda: AdaptiveCG("1e-8"), TypeError, "tol"),
        (lambda: AdaptiveCG(maxiter=-1), ValueError, "maxiter"),
        (lambda: AdaptiveCG(reuse=1.5), TypeError, "reuse"),
        (lambda: AdaptiveCG(restart=0), ValueError, "restart"),
        (lambda: AdaptiveCG(max_maxiter=None), TypeError, "max_maxiter"),
        (lambda: AdaptiveCG(slowdown=-1), ValueError, "slowdown"),
        (lambda: AdaptiveCG(direct="no"), TypeError, "direct"),
        (lambda: AdaptiveCG(ill_conditioned=True), TypeError, "ill_conditioned must be callable"),
        (lambda: AdaptiveCG(clock=None), TypeError, "clock"),
        (lambda: solve(A, B, ill_conditioned=lambda M: "yes"), ValueError, "'indefinite'"),
        (lambda: solve(A[1:], B), ValueError, "square"),
        (lambda: solve(B, B), ValueError, "must be a matrix"),
        (lambda: solve(A + 0j, B), TypeError, "A must .* complex128"),
        (lambda: solve(aslinearoperator(A), B), TypeError, "LinearOperator"),
        (lambda: solve(corrupt(), B), ValueError, "corrupt"),
        (lambda: solve(NormalEquations(corrupt(), B), B), ValueError, "corrupt"),
        (lambda: solve(A, B + 0j), TypeError, "b must"),
        (lambda: solve(A, B, B[:, None]), ValueError, "x0 must"),
        (lambda: NormalEquations(B, B), ValueError, "must be a matrix"),
        (lambda: NormalEquations(A, B[1:]), ValueError, "d must"),
        (lambda: NormalEquations(A, B, [1, 2]), ValueError, "shift must"),
        (lambda: pickle.dumps(AdaptiveCG()), TypeError, "pickled"),
        (lambda: copy.copy(AdaptiveCG()), TypeError, "copied"),
    ],
)
def test_bad_arguments(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@each_kind
def test_solvers_in_threads_may_share_a_matrix(kind):
    matrix = kind(A)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda k: solve(matrix, k * B, direct=True), range(1, 17)))
    assert all(relative_residual(A, r.x, k * B) <= 1e-8 for k, r in enumerate(results, 1))


@pytest.mark.parametrize("matrix", ["A", "NormalEquations(A, b)"])
def test_no_kernel_is_loaded_while_the_clock_runs(matrix):
    script = f"""
import numpy as np
from hslcompat import gallery
from hslcompat._base.jitcache import _KernelCache
from hslcompat.adpcg import AdaptiveCG, NormalEquations

loads, load = [], _KernelCache.load_overload
_KernelCache.load_overload = lambda *arguments: loads.append(1) or load(*arguments)
solver = AdaptiveCG(maxiter=2, clock=lambda: len(loads))
A, b = gallery.poisson(9, 9), np.ones(81)
for _ in range(2):
    with solver.round({matrix}):
        solver.solve(b)
stats = solver.stats
assert loads and stats.factorizations == stats.cg_solves == 1
assert stats.average_factor_time == stats.average_solve_time == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
