"""Calling the expert driver on a scaled `Skyline`, as a user's program would."""

import io
from typing import Any

import numpy as np
import scipy.sparse as sp

import cxmlcompat
from cxmlcompat._envelope.accuracy import solved
from cxmlcompat._envelope.factorization import determinant
from cxmlcompat._envelope.matrix import Envelope, read_profile
from cxmlcompat._kernels.choice import active_kernel
from cxmlcompat._kernels.protocol import Integers
from cxmlcompat._tools.cli.equilibration import Exponents, balance, equilibrate
from cxmlcompat.errors import IError
from cxmlcompat.params import INTEGER_DEFAULTS, IParam, RParam
from cxmlcompat.storage import Skyline
from hslcompat._base.arrays import Array, Doubles
from hslcompat.fortran import close_unit, open_unit

_UNIT = 99


class Expert:
    """The arguments of DSSKYX or DUSKYX for (R A C) y = R b, in the stored order.

    `matrix` is R A C as a sparse array, and `exponents` holds R and C. The values of `skyline`,
    which must store the given matrix with istore = 1, are scaled in place.
    """

    def __init__(self, skyline: Skyline, given: sp.csc_array, pvt_sml: float) -> None:
        n, order = skyline.n, skyline.order
        self.skyline = skyline
        self.routine = "dsskyx" if skyline.symmetric else "duskyx"
        self.rparam = RParam(self.routine, pvt_sml=pvt_sml)
        self.iparam = IParam(self.routine, niwrk=3 * n, nrwrk=3 * n, iounit=_UNIT, idefault=1)
        chosen = {**INTEGER_DEFAULTS, "idet": 1, "inertia": 1}
        for name in chosen.keys() & dir(self.iparam):
            setattr(self.iparam, name, chosen[name])
        self._work = np.zeros(3 * n, np.int32), np.zeros(3 * n)
        self.factors = factors = _empty_factors(skyline)
        self._arrays: list[Any] = [n, skyline.au, factors.au, skyline.iaudiag, skyline.nau]
        if not skyline.symmetric:
            self._arrays += [skyline.al, factors.al, skyline.ialdiag, skyline.nal]
        self.matrix = sp.csr_array(given, dtype=np.float64)[order][:, order]
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        self.exponents = Exponents(np.zeros(n, np.int64), np.zeros(n, np.int64))
        self._scale_matrix(equilibrate(self.matrix, skyline.symmetric))
        self._set_sides(np.zeros((n, 0)))

    def solve(self, b: Array) -> tuple[int, str]:
        """Factor once, and solve for the columns of b. Return IERROR with its message."""
        flag, message = self._run()
        if flag not in (IError.SUCCESS, IError.SINGULAR):
            return flag, message
        self.iparam.ifactor = 1
        symmetric = self.skyline.symmetric
        # A definite matrix has a diagonal of about 1 now, which is nearly the best scaling.
        if not (symmetric and self.iparam.ineigen in (0, self.skyline.n)):
            change = balance(self.matrix, self.inverse, symmetric)
            self._scale_matrix(change)
            self._scale_factors(change)
        self._set_sides(self.skyline.permute(b))
        return self._run()

    def solution(self) -> Doubles:
        """Return x in the given order and units, with infinity where it overflows."""
        with np.errstate(over="ignore"):
            x = np.ldexp(self.y, self.exponents.columns[:, None] + self._shifts)
        return self.skyline.unpermute(x)

    def determinant(self) -> tuple[float, float]:
        """Give the determinant of the given matrix as base * 10**power."""
        pivots = self.factors.diagonal(self.skyline.n)
        total = -int(self.exponents.rows.sum() + self.exponents.columns.sum())
        thousands, rest = divmod(total, 1000)  # 2**total, as a product of doubles
        pieces = np.full(abs(thousands), 2.0 ** (1000 if total > 0 else -1000))
        return determinant(np.concatenate([pivots, pieces, [2.0**rest]]))

    def inverse(self, vectors: Doubles, transposed: bool) -> Doubles:
        """Overwrite or replace the rows of `vectors` with their solutions, by the factors."""
        return solved(self.factors, vectors, transposed)

    def refinement_history(self) -> Array:
        """Solve again with the same factors, and return BERR after 0, 1, ... steps, by rows."""
        history: list[Array] = []
        for steps in range(INTEGER_DEFAULTS["itmax"] + 1):
            self.iparam.itmax = steps
            self._run()
            if history and np.array_equal(self.berr, history[-1]):
                break
            history.append(self.berr.copy())
        return np.array(history)

    def _run(self) -> tuple[int, str]:
        n, nbx = self.b.shape
        system = self.b, n, self.y, n, np.zeros(nbx), self.berr, nbx
        log = io.StringIO()
        open_unit(_UNIT, log)
        try:
            driver = getattr(cxmlcompat, self.routine)
            flag = driver(*self._arrays, *system, self.iparam, self.rparam, *self._work)
        finally:
            close_unit(_UNIT)
        return flag, log.getvalue().strip()

    def _set_sides(self, b: Doubles) -> None:
        """Take R b as the right sides, each shifted to a size of about 1 to keep y in range."""
        rows = self.exponents.rows[:, None]
        powers = np.frexp(b)[1] + rows
        self._shifts = np.where(b != 0, powers, powers.min(axis=0)).max(axis=0)
        self.b = np.asfortranarray(np.ldexp(b, rows - self._shifts))
        self.y, self.berr = np.zeros_like(self.b), np.zeros(b.shape[1])

    @np.errstate(over="ignore")  # The driver refuses an infinite entry.
    def _scale_matrix(self, change: Exponents) -> None:
        skyline, (rows, columns) = self.skyline, change
        self.matrix = change.scaled(self.matrix)
        self.exponents = Exponents(self.exponents.rows + rows, self.exponents.columns + columns)
        _scale_lines(skyline.au, skyline.iaudiag, columns, rows)
        _scale_lines(skyline.al, skyline.ialdiag, rows, columns)

    @np.errstate(over="ignore")
    def _scale_factors(self, change: Exponents) -> None:
        """Turn L D U into (R L inv(R)) (R D C) (inv(C) U C), which are the factors of R A C."""
        skyline, factors, (rows, columns) = self.skyline, self.factors, change
        _scale_lines(factors.au, skyline.iaudiag, columns, -columns)
        _scale_lines(factors.al, skyline.ialdiag, rows, -rows)
        factors.au[skyline.iaudiag - 1] = np.ldexp(factors.diagonal(skyline.n), rows + columns)


def _empty_factors(skyline: Skyline) -> Envelope:
    """Allocate AUF, and ALF if the matrix is unsymmetric."""
    kernel, n = active_kernel(), skyline.n
    triangles = [skyline.iaudiag] if skyline.symmetric else [skyline.iaudiag, skyline.ialdiag]
    profiles = [read_profile(kernel, "pointers", ptr, skyline.istore, n) for ptr in triangles]
    return Envelope(kernel, n, profiles, [np.empty(p.size) for p in profiles], ("auf", "alf"))


def _scale_lines(values: Doubles, pointers: Integers, own: Integers, crossing: Integers) -> None:
    """Multiply the entry of line k that lies in crossing line j by 2**(own[k] + crossing[j])."""
    start, crossing = 0, crossing.astype(np.int32)  # for which ldexp is fastest
    for k, (end, power) in enumerate(zip(pointers.tolist(), own.tolist(), strict=False)):
        line = values[start:end]
        np.ldexp(line, crossing[k + 1 - len(line) : k + 1] + power, out=line)
        start = end
