"""The skyline benchmarks' matrices, and calls of the routines and of LAPACK that can be timed."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

import cxmlcompat
from benchmarks.common import Timed, load_matrix
from cxmlcompat import IParam, RParam, Skyline


def public(name: str) -> sp.csc_array:
    """Give a public matrix in SciPy's reverse Cuthill-McKee order."""
    matrix = load_matrix(name)
    order = reverse_cuthill_mckee(sp.csr_matrix(abs(matrix) + abs(matrix.T)), symmetric_mode=True)
    return sp.csc_array(matrix[order][:, order])


def band(n: int, height: int, symmetric: bool = True) -> sp.csc_array:
    """Give a full band whose diagonal dominates."""
    rng = np.random.default_rng(0)
    above, below = (
        sp.dia_array((rng.uniform(-1, 1, (height, n)), range(1, height + 1)), (n, n)).tocsr()
        for _ in range(2)
    )
    return sp.csc_array(
        above + (above if symmetric else below).T + (2 * height + 1) * sp.eye_array(n)
    )


def arrow(n: int, full: int) -> sp.csc_array:
    """Give a diagonal matrix with a few full columns and rows at its end."""
    border = sp.csc_array(np.ones((n - full, full)))
    return sp.csc_array(sp.block_array([[None, border], [border.T, None]]) + n * sp.eye_array(n))


class Case:
    """A matrix as a skyline and in LAPACK's band storage."""

    def __init__(self, name: str, matrix: sp.csc_array, symmetric: bool = True) -> None:
        self.name, self.matrix, self.n = name, matrix, matrix.shape[0]
        self.skyline = s = Skyline.from_sparse(matrix, symmetric=symmetric)
        self.entries = entries = matrix.tocoo()
        self.below = int((entries.row - entries.col).max())
        self.above = int((entries.col - entries.row).max())
        self.heights = np.diff(s.iaudiag, prepend=0) - 1

    def flops(self) -> float:
        """Count what a symmetric factorization needs inside the profile."""
        index = np.arange(self.n)
        front = np.bincount(index - self.heights, minlength=self.n).cumsum() - index - 1.0
        return float((front * (front + 2)).sum())

    def routine(self, job: str, nbx: int = 1, backend: str = "numba") -> Timed:
        """Give a whole call of the routine whose name ends in `job`."""
        s, n = self.skyline, self.n
        name = ("dssky" if s.symmetric else "dusky") + job
        b = np.random.default_rng(0).normal(size=(nbx, n)).T
        iparam, rparam = IParam(name, niwrk=3 * n, nrwrk=3 * n).array, RParam(name).array
        rparam[0] = 1.0  # anorm, for the condition routines
        given = {"n": n, "nau": s.nau, "nal": s.nal, "iaudiag": s.iaudiag, "ialdiag": s.ialdiag}
        given |= {"au": s.au.copy(), "al": s.al.copy(), "iparam": iparam, "rparam": rparam}
        given |= {"iwrk": np.zeros(3 * n, np.int32), "rwrk": np.zeros(3 * n)}
        given |= {"b": b, "bx": b.copy("F"), "x": b.copy("F"), "ldb": n, "ldx": n, "ldbx": n}
        given |= {"nbx": nbx, "ferr": np.zeros(nbx), "berr": np.zeros(nbx)}
        if job == "x":
            given |= {"auf": s.au.copy(), "alf": s.al.copy()}
        if job in "sc":
            _bind(name[:-1] + "f", given | {"iparam": iparam.copy(), "rparam": rparam.copy()})(None)

        def setup() -> None:
            if cxmlcompat.backend() != backend:
                cxmlcompat.set_backend(backend)
            given["bx"][:] = b
            if job in "fd":
                given["au"][:], given["al"][:] = s.au, s.al

        return Timed(_bind(name, given), setup)

    def _banded(self) -> Any:
        row, column, values = self.entries.row, self.entries.col, self.entries.data
        shift = 0 if self.skyline.symmetric else self.below + self.above
        kept = row - column >= -shift
        banded = np.zeros((shift + self.below + 1, self.n), order="F")
        banded[(shift + row - column)[kept], column[kept]] = values[kept]
        return banded

    def lapack_factor(self) -> Timed:
        """Give dpbtrf on lower storage, or dgbtrf, in place."""
        banded = self._banded()
        work = banded.copy("F")

        def run(_: object) -> None:
            if self.skyline.symmetric:
                info = lapack.dpbtrf(work, lower=1, overwrite_ab=1)[-1]
            else:
                info = lapack.dgbtrf(work, self.below, self.above, overwrite_ab=1)[-1]
            assert info == 0

        return Timed(run, lambda: np.copyto(work, banded))

    def lapack_solve(self, nbx: int) -> Timed:
        """Give dpbtrs, in place."""
        factors = lapack.dpbtrf(self._banded(), lower=1)[0]
        b = np.random.default_rng(0).normal(size=(nbx, self.n)).T
        x = b.copy("F")
        return Timed(
            lambda _: lapack.dpbtrs(factors, x, lower=1, overwrite_b=1), lambda: np.copyto(x, b)
        )


def _bind(name: str, given: dict[str, Any]) -> Callable[[object], None]:
    function = getattr(cxmlcompat, name)
    arguments = [
        given[parameter] for parameter in list(inspect.signature(function).parameters)[:-1]
    ]

    def run(_: object) -> None:
        flag = function(*arguments)
        assert flag == 0, f"{name} gave {flag}"

    return run
