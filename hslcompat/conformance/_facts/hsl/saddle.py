"""What only MI30 does: the signed factorization of a saddle-point matrix."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import SADDLE, HslDriver, indices
from hslcompat.conformance._implementation import Implementation

# SADDLE = L D L', worked out in fractions.
_L = np.array([[1, 0, 0, 0], [1 / 4, 1, 0, 0], [1 / 2, 2 / 35, 1, 0], [0, 12 / 35, 6 / 71, 1]])
_D = np.array([4, 35 / 4, -71 / 35, -214 / 71])
_WITHOUT_C = SADDLE - np.diag([0.0, 0, -1, -2])


def _factorized(lib: Implementation, matrix: Any = SADDLE, **controls: Any) -> HslDriver:
    return HslDriver(lib, matrix, m=2, **controls).factorize()


def add_facts(table: FactTable) -> None:
    fact = table.fact

    sentence = "The preconditioner is inv(M D M'), where M = Q inv(S) L, and K has order n with m"

    @fact("saddle", DOCUMENTED, f"{sentence} rows in its second block.", SADDLE)
    def _(lib: Implementation) -> Any:
        return _factorized(lib, iorder=6, iscale=1).factored()

    @fact("saddle.semidefinite", DOCUMENTED, "The block C may be zero.", _WITHOUT_C)
    def _(lib: Implementation) -> Any:
        return _factorized(lib, _WITHOUT_C).factored()

    @fact("factor", DOCUMENTED, "L is lower triangular, with a unit diagonal.", _L)
    def _(lib: Implementation) -> Any:
        return _factorized(lib).lower_factor()

    sentence = "An option, which is job 2 here, puts |D| in the place of D in the preconditioner."

    @fact("precondition.definite", DOCUMENTED, sentence, _L * abs(_D) @ _L.T)
    def _(lib: Implementation) -> Any:
        return _factorized(lib).factored(job=2)

    for job, name, matrix in (1, "M D", _L * _D), (2, "M |D|", _L * abs(_D)), (3, "M'", _L.T):
        sentence = f"Job {job} of mi30_solve solves with {name}, where M = Q inv(S) L."

        @fact(f"solve.job{job}", OURS, sentence, np.linalg.inv(matrix))
        def _(lib: Implementation, job: int = job) -> Any:
            return _factorized(lib).operator("solve", job=job)

    sentence = "alpha(1) is added to the diagonal of the first block, and alpha(2) is subtracted"
    shifted = SADDLE + np.diag([0.5, 0.5, -0.25, -0.25])

    @fact("shifts", DOCUMENTED, f"{sentence} from that of the second.", [shifted, [0.5, 0.25]])
    def _(lib: Implementation) -> Any:
        driver = _factorized(lib, alpha=(0.5, 0.25))
        return driver.factored(), driver.info.alpha

    sentence = "Each variable takes the shift of its own block, wherever the ordering puts it."
    mixed = np.array([[4.0, 0, 2, 0], [0, 9, 0, 3], [2, 0, -1, 0], [0, 3, 0, -2]])

    @fact("shifts.ordered", OURS, sentence, [0.5, 0.5, -0.25, -0.25])
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib, mixed, m=2, alpha=(0.5, 0.25), iorder=3)
        return np.diag(driver.factorize(perm=indices([1, 3, 2, 4])).factored() - mixed)

    @fact("shifts.separate", OURS, "A breakdown raises only its own block's shift.", [0.0, 0.25])
    def _(lib: Implementation) -> Any:
        matrix = np.array([[1.0, 0, 0], [0, -1, 1.1], [0, 1.1, -1]])
        return _factorized(lib, matrix, lowalpha=0.25, maxshift=0).info.alpha

    sentence = "Under any ordering, a variable of the second block follows its neighbours in the"

    @fact("ordering", OURS, f"{sentence} first.", [2, 4, 1, 3])
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib, mixed, m=2, iorder=3)
        return driver.factorize(perm=indices([4, 3, 2, 1])).keep.invp

    @fact("keep.d.layout", OURS, "keep%d holds the diagonal of D, in pivot order.", _D)
    def _(lib: Implementation) -> Any:
        return _factorized(lib).keep.d
