"""The factorizations of a real symmetric matrix, which is given by its lower triangle."""

import numpy as np

from hslcompat._base.arrays import Array, Doubles
from hslcompat._base.exports import integer_type
from hslcompat._base.signals.aside import run_aside
from hslcompat._engines.dense.products import add_square, halves, solve_triangle
from hslcompat._engines.dense.routines import call, slices, wrapper

_PANEL = 64  # columns


def cholesky(A: Doubles) -> int:
    """Overwrite A = G G' with G. Return 0, or the first pivot, from 1, that is not positive."""
    n = len(A)
    if potrf := wrapper("potrf", n**3 / 3, A, A):
        return int(potrf(A, True, False, True)[1])
    if slices(n**3 / 3, A) <= 1:
        return call("potrf", A, "L", n, A)
    one, two = halves(n)
    if failed := cholesky(A[one, one]):
        return failed
    solve_triangle(A[one, one], A[two, one], lower=True, adjoint=True, right=True)
    add_square(-1.0, A[two, one], A[two, two])
    failed = cholesky(A[two, two])
    return failed and failed + two.start


def bunch_kaufman(A: Doubles) -> Array | None:
    """Overwrite A as LAPACK's dsytrf does, and return its pivots, or None if A is singular."""
    n, done = len(A), 0
    pivots, taken = np.empty(n, integer_type()), np.empty(1, integer_type())
    work = np.empty((n, _PANEL), order="F")
    while done < n:
        rest, own = A[done:, done:], pivots[done:]
        if n - done > _PANEL and slices((n - done) ** 3, A) > 1:
            singular = call("lasyf", A, "L", n - done, _PANEL, taken, rest, own, work)
            own = own[: taken[0]]
        else:
            singular = call("sytrf", A, "L", n - done, rest, own, work.ravel("F"), work.size)
        if singular:
            return None
        own += np.sign(own) * done
        done += len(own)
    return pivots


def inverse_magnitudes(G: Doubles, V: Doubles) -> Doubles:
    """Return |inv(G G')| V."""
    (n, k), inverse, V = V.shape, np.array(G, order="F"), np.asfortranarray(V)

    def multiply() -> Doubles:
        product = np.empty_like(V)
        call("potri", G, "L", n, inverse)
        call("symm", G, "L", "L", n, k, 1.0, np.abs(inverse, out=inverse), V, 0.0, product)
        return product

    return run_aside(multiply, n * n * (n + 2 * k))
