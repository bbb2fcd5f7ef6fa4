"""`lse.Overwrite`. The factors are unique only up to signs, so the probes observe invariants."""

from functools import partial

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.lse.calling import entries, with_result
from hslcompat.conformance._facts.lse.problems import SMALL, KnownLse, reals, sized, small
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("lse")

COMPLEX, WIDE = small("z"), sized(4, 3, 5, 2)


def _after(
    El: Implementation, problem: KnownLse, *computeResidual: bool, layout: str = ""
) -> KnownLse:
    """Return what the call leaves in its five arguments."""
    arguments = with_result(El, layout, problem.data)
    El.lse.Overwrite(*arguments, *computeResidual)
    return KnownLse(*map(entries, arguments))


def _triangles(left: KnownLse) -> tuple[Array, Array]:
    """Return R and [0 T], from A and B as the call leaves them."""
    p, n = left.B.shape
    return np.triu(left.A), np.triu(left.B, n - p)


def _gram(M: Array) -> Array:
    return reals(M @ M.conj().T)


def _singular_values(blocks: tuple[Array, ...]) -> Array:
    return np.linalg.svd(np.vstack(blocks), compute_uv=False)


def _multipliers(A: Array, B: Array, residual: Array) -> Array:
    """Solve BᴴY = Aᴴ·residual. Rotating A, B and the residual by Q and Z leaves Y as it is."""
    return reals(np.linalg.lstsq(B.conj().T, A.conj().T @ residual, rcond=None)[0])


def _rotated_multipliers(problem: KnownLse, El: Implementation) -> Array:
    left = _after(El, problem, True)
    return _multipliers(*_triangles(left), left.C)


FACTS.add(
    "Overwrite.X", DOCUMENTED, "lse.Overwrite puts the solution of a dense problem in X.",
    reals(COMPLEX.X), lambda El: reals(_after(El, COMPLEX, False).X),
)  # fmt: skip
FACTS.add(
    "Overwrite.DistMatrix", DOCUMENTED, "lse.Overwrite also takes five DistMatrix arguments.",
    reals(SMALL.X), lambda El: reals(_after(El, SMALL, False, layout="Dist").X),
)  # fmt: skip
FACTS.add(
    "Overwrite.B", DOCUMENTED,
    "lse.Overwrite leaves in B the triangle T of B = [0 T]Q. Since Q is unitary, T times its "
    "adjoint equals B times its adjoint.",
    _gram(COMPLEX.B), lambda El: _gram(_triangles(_after(El, COMPLEX, False))[1]),
)  # fmt: skip
FACTS.add(
    "Overwrite.A", DOCUMENTED,
    "lse.Overwrite leaves in A the trapezoid R of A = ZRQ, with the same Q as for B, so R on top "
    "of [0 T] has the singular values of [A; B].",
    _singular_values(COMPLEX[:2]),
    lambda El: _singular_values(_triangles(_after(El, COMPLEX, False))),
)  # fmt: skip
FACTS.add(
    "Overwrite.residual.norms", DOCUMENTED,
    "With computeResidual, C receives AX - C rotated by the adjoint of Z, so its columns have the "
    "norms of the residuals.",
    np.linalg.norm(COMPLEX.residual, axis=0),
    lambda El: np.linalg.norm(_after(El, COMPLEX, True).C, axis=0),
)  # fmt: skip
FACTS.add(
    "Overwrite.residual.zero_rows", DOCUMENTED,
    "The first n - p rows of the rotated residual are zero: here rows 0 and 1.",
    [0, 1], lambda El: np.flatnonzero(np.abs(_after(El, SMALL, True).C).max(axis=1) < 1e-12),
)  # fmt: skip
for _name, _case, _problem in (("sign", "m > n", COMPLEX), ("trapezoid", "m < n", WIDE)):
    FACTS.add(
        f"Overwrite.residual.{_name}", DOCUMENTED,
        f"For {_case}, the rotated residual has the sign of AX - C and matches the stored factors: "
        "together they give the problem's Lagrange multipliers.",
        _multipliers(*_problem[:2], _problem.residual), partial(_rotated_multipliers, _problem),
    )  # fmt: skip


@FACTS.fact(
    "Overwrite.computeResidual", DOCUMENTED,
    "The argument computeResidual of lse.Overwrite is false by default.", False,
)  # fmt: skip
def _(El: Implementation) -> bool:
    return not np.allclose(_after(El, SMALL).C, _after(El, SMALL, False).C)


@FACTS.fact(
    "Overwrite.reflectors", OURS,
    "lse.Overwrite stores the reflectors in A and in B as LAPACK's xGGRQF does.", [True, True],
)  # fmt: skip
def _(El: Implementation) -> list[bool]:
    from scipy.linalg import lapack, rq

    left, Q = _after(El, SMALL, False), rq(SMALL.B)[1]
    A, B = lapack.dgeqrf(SMALL.A @ Q.T)[0], lapack.dgerqf(SMALL.B)[0]
    return [np.allclose(left.A, A), np.allclose(left.B, B)]


FACTS.add(
    "Overwrite.D", OURS, "lse.Overwrite only reads D.",
    reals(SMALL.D), lambda El: reals(_after(El, SMALL, True).D),
)  # fmt: skip
