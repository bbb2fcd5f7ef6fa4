"""The dense method, on the problems that have been published for LAPACK's xGGLSE."""

from functools import partial

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.lse.calling import METHODS, solution
from hslcompat.conformance._facts.lse.problems import around, reals, sized
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("lse")

LAPACK_SIZES = [(6, 0, 5), (0, 5, 5), (5, 5, 6), (8, 5, 8), (10, 8, 12), (30, 20, 40)]  # m, p, n
SHAPES = {
    "no_constraints": ("p = 0", (6, 0, 5)),
    "no_equations": ("m = 0", (0, 5, 5)),
    "square_B": ("p = n, where the constraints alone fix X", (3, 4, 4)),
    "wide_A": ("m < n < m + p", (5, 5, 6)),
    "no_freedom": ("n = m + p, where the residual is zero", (3, 2, 5)),
}
NAG_A_AND_C = np.array([
    [-0.57, -1.28, -0.39, 0.25, -1.50],
    [-1.93, 1.08, -0.31, -2.14, -2.14],
    [2.30, 0.24, 0.40, -0.35, 1.23],
    [-1.93, 0.64, -0.66, 0.08, -0.54],
    [0.15, 0.30, 0.15, -2.13, -1.68],
    [-0.02, 1.03, -1.43, 0.50, 0.82],
])  # fmt: skip


def _of_size(size: tuple[int, int, int], El: Implementation) -> Array:
    return solution(El, "", sized(*size).data)


for _name, (_case, _size) in SHAPES.items():
    FACTS.add(
        f"dense.shape.{_name}", DOCUMENTED,
        f"The dense method works whenever p <= n <= m + p, and so for {_case}.",
        np.arange(1.0, _size[2] + 1), partial(_of_size, _size),
    )  # fmt: skip


def _nag_example(El: Implementation) -> tuple[Array, float]:
    """Return x and the norm of its residual."""
    A, c, B = NAG_A_AND_C[:, :4], NAG_A_AND_C[:, 4:], np.hstack([np.eye(2), -np.eye(2)])
    x = solution(El, "", (A, B, c, np.zeros((2, 1))))
    return x, float(np.linalg.norm(A @ x - reals(c)))


FACTS.add(
    "dense.nag_example.solution", DOCUMENTED,
    "LSE solves the problem of LAPACK's DGGLSE, so it gives the x of NAG's example for DGGLSE.",
    [0.4890, 0.9975, 0.4890, 0.9975], lambda El: _nag_example(El)[0], rtol=5e-5,
)  # fmt: skip
FACTS.add(
    "dense.nag_example.residual", DOCUMENTED,
    "On NAG's example for DGGLSE, the residual of LSE's x has the published norm.",
    2.51e-2, lambda El: _nag_example(El)[1], rtol=2e-3,
)  # fmt: skip


def _lapack_ratio(M: Array, x: Array, right: Array) -> float:
    if not M.size:
        return 0.0
    scale = np.linalg.norm(M, 1) * np.abs(x).sum() * 2.0**-53
    return float(np.abs(reals(right) - M @ x).sum() / scale)


def _failed_sizes(layout: str, El: Implementation) -> list[tuple[int, int, int]]:
    def passes(size: tuple[int, int, int]) -> bool:
        A, B, C, D = data = around(*sized(*size)[:2], misfit=0.0).data
        x = solution(El, layout, data)
        return _lapack_ratio(A, x, C) < 20 and _lapack_ratio(B, x, D) < 20

    return [size for size in LAPACK_SIZES if not passes(size)]


for _method, _layout in METHODS.items():
    FACTS.add(
        f"{_method}.lapack_test", OURS,
        f"At none of the six sizes of LAPACK's test for xGGLSE does the {_method} method leave a "
        "scaled residual of 20 or more, in the equations or in the constraints.",
        [], partial(_failed_sizes, _layout),
    )  # fmt: skip
