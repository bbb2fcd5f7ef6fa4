"""The sparse method: the system that it solves, and its accuracy without a control."""

from functools import partial
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DECLARED, DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.lse.calling import ITERATED, solution
from hslcompat.conformance._facts.lse.controls import control
from hslcompat.conformance._facts.lse.problems import SMALL, KnownLse, around, reals, scattered
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("lse")

CONVERGED = 1e-7  # the accuracy of X after an iteration to the relTol of `control`
STACKED = np.vstack(SMALL[:2])


def controlled(El: Implementation, *levels: Any, **named: Any) -> Array:
    """Solve the small problem under `control(El, ...)`."""
    return solution(El, "Sparse", SMALL.data, control(El, *levels, **named))


def augmented(M: Array, alpha: float) -> Array:
    """Return the augmented matrix of the small problem, whose [A; B] has been scaled to M."""
    (m, n), p = SMALL.A.shape, len(SMALL.B)
    K = np.diag(np.repeat([0, -alpha, 0], [n, m, p]))
    K[n:, :n], K[:n, n:] = M, M.T
    return K


def _regularized(outer: dict[str, Any], sqsd: dict[str, Any]) -> Array:
    """Return the X that these settings define, from a dense solve."""
    n, columns = len(SMALL.X), np.ones(len(SMALL.X))
    if outer.get("equilibrate"):
        columns /= np.linalg.norm(STACKED, axis=0)
    if outer.get("scaleTwoNorm"):
        columns /= np.linalg.norm(STACKED * columns, 2)
    K = augmented(STACKED * columns, outer["alpha"])
    norm = np.linalg.norm(K, 2) if sqsd.get("scaleTwoNorm") else 1.0
    shifts = np.repeat([sqsd["reg0Perm"] ** 2, -(sqsd["reg1Perm"] ** 2)], [n, len(STACKED)])
    right = np.vstack([np.zeros_like(SMALL.X), SMALL.C, SMALL.D])
    z = np.linalg.solve(K / norm + np.diag(shifts), right / norm)
    return reals(columns[:, None] * z[:n])


def _add_effect(name: str, sentence: str, outer: dict[str, Any], sqsd: dict[str, Any]) -> None:
    """Scaling and alpha show in X only through the permanent regularization, so that is large."""
    outer, sqsd = {"alpha": 0.3} | outer, {"reg0Perm": 0.1, "reg1Perm": 0.2} | sqsd
    probe = partial(controlled, outer=outer, sqsd=sqsd)
    FACTS.add(f"effect.{name}", DECLARED, sentence, _regularized(outer, sqsd), probe, ITERATED)


_add_effect(
    "sqsdCtrl.reg0Perm",
    "The square of reg0Perm is added to the first n diagonal entries of the system that is solved.",
    {}, {"reg1Perm": 0.0},
)  # fmt: skip
_add_effect(
    "sqsdCtrl.reg1Perm",
    "The square of reg1Perm is subtracted from the last m + p diagonal entries of the system that "
    "is solved.",
    {}, {"reg0Perm": 0.0},
)  # fmt: skip
_add_effect(
    "alpha", "The middle block of the augmented matrix is -alpha times the identity.",
    {"alpha": 2.0}, {},
)  # fmt: skip
_add_effect(
    "equilibrate",
    "With equilibrate, the columns of [A; B] get unit norm before the system is regularized.",
    {"equilibrate": True}, {},
)  # fmt: skip
_add_effect(
    "scaleTwoNorm",
    "With scaleTwoNorm, [A; B] is divided by its 2-norm before the system is regularized.",
    {"scaleTwoNorm": True}, {},
)  # fmt: skip
_add_effect(
    "sqsdCtrl.scaleTwoNorm",
    "With sqsdCtrl.scaleTwoNorm, the augmented system is divided by its matrix's 2-norm before it "
    "is regularized.",
    {}, {"scaleTwoNorm": True},
)  # fmt: skip
_add_effect(
    "order_of_scalings",
    "The columns are scaled first, then [A; B] as a whole, and then the augmented system.",
    {"equilibrate": True, "scaleTwoNorm": True}, {"scaleTwoNorm": True},
)  # fmt: skip

FACTS.add(
    "sparse.any_alpha", DOCUMENTED,
    "Whatever alpha is, the first block of the augmented system's solution is the same X.",
    [reals(SMALL.X)] * 2, lambda El: [controlled(El, {"alpha": alpha}) for alpha in (0.02, 5.0)],
    CONVERGED,
)  # fmt: skip
FACTS.add(
    "sparse.preconditioner", DOCUMENTED,
    "The regularized factorization is only the preconditioner of an iteration, so the "
    "regularization that it needs leaves no trace in X.",
    reals(SMALL.X), lambda El: controlled(El, sqsd={"reg0Tmp": 0.01, "reg1Tmp": 0.01}), CONVERGED,
)  # fmt: skip
FACTS.add(
    "sparse.unregularized", OURS,
    "With ctrl=None, no regularization stays in the system, and X is right to rounding.",
    reals(SMALL.X), lambda El: solution(El, "Sparse", SMALL.data), rtol=1e-13,
)  # fmt: skip


@FACTS.fact(
    "sparse.ill_conditioned", OURS,
    "With ctrl=None, the sparse method is as accurate as a dense one where cond(A) is 1e10.",
    np.arange(1.0, 7), rtol=1e-4,
)  # fmt: skip
def _(El: Implementation) -> Array:
    U, _, V = np.linalg.svd(scattered(9, 6, 1), full_matrices=False)
    A = U * np.geomspace(1, 1e-10, 6) @ V
    return solution(El, "Sparse", around(A, scattered(1, 6, 2), misfit=0.0).data)


def _grid_problem(side: int) -> KnownLse:
    along, identity = -np.eye(side, k=-1) + 2 * np.eye(side, k=1), np.eye(side)
    across = -3 * np.eye(side, k=-1) + 4 * np.eye(side, k=1)
    A = 11 * np.eye(side**2) + np.kron(identity, along) + np.kron(across, identity)
    A[:, -1] -= 1
    return around(A, (1 + scattered(5, side**2, 2)) / 2)


FACTS.add(
    "sparse.grid_example", DECLARED,
    "LSE solves a small case of Elemental's example: a DistSparseMatrix that holds a grid's "
    "stencil and a dense last column, under five dense constraints.",
    np.arange(1.0, 26), lambda El: solution(El, "DistSparse", _grid_problem(5).data), ITERATED,
)  # fmt: skip
