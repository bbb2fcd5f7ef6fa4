"""Calling the expert driver on a `Skyline`, as a user's program would."""

import io
from typing import Any

import numpy as np

import cxmlcompat
from cxmlcompat.params import INTEGER_DEFAULTS, IParam, RParam
from cxmlcompat.storage import Skyline
from hslcompat._base.arrays import Array
from hslcompat.fortran import close_unit, open_unit

_UNIT = 99


class Expert:
    """The arguments of DSSKYX or DUSKYX for a skyline and its right sides, in the stored order."""

    def __init__(self, skyline: Skyline, b: Array, pvt_sml: float) -> None:
        n, nbx = b.shape
        self.skyline, self.b = skyline, b
        self.routine = "dsskyx" if skyline.symmetric else "duskyx"
        self.x, self.ferr, self.berr = np.zeros_like(b), np.zeros(nbx), np.zeros(nbx)
        self.rparam = RParam(self.routine, pvt_sml=pvt_sml)
        self.iparam = IParam(self.routine, niwrk=3 * n, nrwrk=3 * n, iounit=_UNIT, idefault=1)
        chosen = {**INTEGER_DEFAULTS, "idet": 1, "inertia": 1}
        for name in chosen.keys() & dir(self.iparam):
            setattr(self.iparam, name, chosen[name])
        self._work = np.zeros(3 * n, np.int32), np.zeros(3 * n)
        self._matrix: list[Any] = [n, skyline.au, np.empty_like(skyline.au)]
        self._matrix += [skyline.iaudiag, skyline.nau]
        if not skyline.symmetric:
            self._matrix += [skyline.al, np.empty_like(skyline.al), skyline.ialdiag, skyline.nal]

    def run(self) -> tuple[int, str]:
        """Call the driver, and return IERROR with its message."""
        n, nbx = self.b.shape
        system = self.b, n, self.x, n, self.ferr, self.berr, nbx
        log = io.StringIO()
        open_unit(_UNIT, log)
        try:
            driver = getattr(cxmlcompat, self.routine)
            flag = driver(*self._matrix, *system, self.iparam, self.rparam, *self._work)
        finally:
            close_unit(_UNIT)
        return flag, log.getvalue().strip()

    def refinement_history(self) -> Array:
        """Solve again with the factors of `run`, and return BERR after 0, 1, ... steps, by rows."""
        self.iparam.ifactor = 1
        history: list[Array] = []
        for steps in range(INTEGER_DEFAULTS["itmax"] + 1):
            self.iparam.itmax = steps
            self.run()
            if history and np.array_equal(self.berr, history[-1]):
                break
            history.append(self.berr.copy())
        return np.array(history)
