"""Ctrl-C ends each long call, from inside its longest step."""

import numpy as np
import pytest
import scipy.sparse as sp

from hslcompat import elemental as El, gallery, ichol, ichol_normal, lstsq
from hslcompat._engines import ldl, ordering, scaling
from hslcompat.adpcg import AdaptiveCG, NormalEquations
from tests.engines.test_orderings import graph_of
from tests.support import interrupt, run_script

pytestmark = pytest.mark.slow


def random(*shape):
    return np.random.default_rng(0).random(shape)


def expander(n):
    """A matrix with ten entries a row and no small separators, whose factor is nearly full."""
    A = sp.random_array((n, n), density=5 / n, rng=0)
    return sp.csc_array(A + A.T + 50 * sp.eye_array(n))


def direct_round(A):
    solver = AdaptiveCG()
    solver.direct = True
    with solver.round(A):
        solver.solve(np.ones(A.shape[0]))


def incomplete(k):
    A = gallery.poisson(k, k, k)
    return lambda: ichol(A, fill=32, drop_tol=0)


def minimum_degree(n):
    graph = graph_of(expander(n))
    return lambda: ordering.amd(*graph)


def dissection(n):
    graph = graph_of(expander(n))
    return lambda: ordering.metis(*graph)


def matching(n):
    """Entries whose logarithms have rank one make every search visit all the earlier columns."""
    v = np.linspace(0, 2, n)
    A = sp.tril(
        sp.block_array([[None, sp.eye_array(n)], [np.exp(np.outer(v, v)), None]]), -1, "csc"
    )
    return lambda: scaling.matching(2 * n, A.indptr.astype(np.int64), A.indices, A.data)


def normal_product(n):
    A = sp.csc_array(random(n, n))
    return lambda: ichol_normal(A, ordering="natural")


def complete(n):
    A = expander(n)
    analysis = ldl.analyse(A, "amd")
    return lambda: analysis.factorize(A)


def orthogonal(n):
    A = sp.csc_array(sp.vstack([sp.eye_array(n), random(n // 2, n)]))
    analysis = ldl.analyse(sp.csc_array(np.ones((n, n))), np.arange(n))
    return lambda: analysis.factorize_orthogonally(A)


def dense_fit(n):
    A = random(2 * n, n)
    return lambda: lstsq(A, A[:, 0])


def dense_lse(n):
    problem = random(n, n), random(2, n), random(n), random(2)
    return lambda: El.LSE(*problem)


def dense_round(n):
    A = np.eye(n) + 1
    return lambda: direct_round(A)


def normal_round(n):
    A = NormalEquations(random(n, 2 * n), np.ones(2 * n))
    return lambda: direct_round(A)


@pytest.mark.parametrize(
    ("prepare", "size", "function"),
    [
        (incomplete, 80, "attempt"),
        (minimum_degree, 150_000, "_amd"),
        (dissection, 150_000, "_dissect"),
        (matching, 1500, "matching"),
        (normal_product, 2000, "column_sizes"),
        (complete, 16_000, "factorize"),
        (orthogonal, 2000, "factor_rows"),
        (dense_fit, 2500, "orthogonal_factor"),
        (dense_lse, 3500, "qr"),
        (dense_round, 5500, "dense_cholesky"),
        (normal_round, 3000, "add_square"),
    ],
)
def test_a_long_step_can_be_ended(prepare, size, function):
    prepare(max(size // 100, 10))()  # This loads the kernels.
    interrupt(prepare(size), function)


def test_a_deadline_is_not_taken_for_a_failure_of_adpcg():
    dense_round(10)()
    interrupt(dense_round(5000), "dense_cholesky", TimeoutError)


def test_superlu_is_left_to_finish_unseen():
    done = run_script("""
        import threading
        from tests.test_interrupts import direct_round, expander, interrupt, sp
        A = expander(3000) - 50.1 * sp.eye_array(3000)
        interrupt(lambda: direct_round(A), "sparse_lu", RuntimeError)
        (thread,) = set(threading.enumerate()) - {threading.main_thread()}
        thread.join()
    """)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_factor_of_superlu_outlives_its_thread_and_is_freed():
    done = run_script("""
        import os, resource
        import numpy as np
        from hslcompat import gallery
        from hslcompat._engines.superlu import sparse_lu
        A, b, sizes = gallery.poisson(100, 100), np.ones(10_000), []
        for _ in range(30):
            factor = sparse_lu(A)
            sizes.append(int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize())
        if not os.fork():
            os._exit(not np.allclose(A @ factor.solve(b), b))
        print(os.wait()[1], sizes[-1] - sizes[9] < 8 * 10 * factor.nnz)
    """)
    assert (done.returncode, done.stdout, done.stderr) == (0, "0 True\n", "")


def test_interrupts_during_the_first_call_leave_numba_usable():
    done = run_script("""
        import signal
        import numpy as np
        import hslcompat
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        for attempt in range(1, 1000):
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.002 * attempt)
                x = hslcompat.ichol(4 * np.eye(2), ordering="metis") @ np.ones(2)
                signal.setitimer(signal.ITIMER_REAL, 0)
                break
            except KeyboardInterrupt:
                pass
        print(attempt > 1, x)
    """)
    assert (done.stdout, done.stderr) == ("True [0.25 0.25]\n", "")
