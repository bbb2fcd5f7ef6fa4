"""Test matrices, a slow and obvious twin of the storage, and ready arguments for each routine."""

import copy
import inspect
import io

import numpy as np
import scipy.sparse as sp

import cxmlcompat
from cxmlcompat import IParam, RParam, Skyline
from hslcompat import close_unit, open_unit

EPS = 2.0**-53
ROUTINES = [f"d{family}sky{job}" for family in "su" for job in "nfscrdx"]
MODES = [("s", 1), ("s", 2), ("u", 1), ("u", 2), ("u", 3)]  # family and istore
UNIT = 47

EXAMPLE = np.array(
    [[2, -2, 0, 0, -1], [-2, 3, -2, 0, 0], [0, -2, 5, -3, 0], [0, 0, -3, 10, 4], [-1, 0, 0, 4, 10]],
    float,
)


def _triangle(rng, n, height, ragged):
    """A strictly upper triangle of small dyadic numbers, none of them zero within its profile."""
    heights = rng.integers(0, 2 * height + 1, n) if ragged else np.full(n, height)
    distance = np.arange(n) - np.arange(n)[:, None]
    inside = (distance > 0) & (distance <= heights)
    scale = 2.0 ** -np.ceil(np.log2(2 + 2 * height))
    return rng.choice([-1, -0.5, 0.5, 1], (n, n)) * inside * scale


def exact_factors(family, n, height, ragged=True, seed=0):
    """L, d and U such that every step of factoring their product is free of rounding."""
    rng = np.random.default_rng(seed)
    upper = np.eye(n) + _triangle(rng, n, height, ragged)
    lower = upper.T if family == "s" else np.eye(n) + _triangle(rng, n, height, ragged).T
    return lower, rng.choice([-2.0, 1, 2, 4], n), upper


def dominant(family, n, height, seed=0, definite=True):
    """A ragged matrix whose diagonal dominates its rows and columns."""
    rng = np.random.default_rng(seed)
    above, left = (_triangle(rng, n, height, True) * rng.uniform(0.5, 1, (n, n)) for _ in "ul")
    matrix = above + (above if family == "s" else left).T
    size = 0.1 + np.maximum(abs(matrix).sum(axis=0), abs(matrix).sum(axis=1))
    return matrix + np.diag(size if definite else size * rng.choice([-1, 1], n))


def stored(matrix, family, istore):
    return Skyline.from_sparse(matrix, istore=istore, symmetric=family == "s")


def unpacked(skyline, au, al=None):
    """The dense matrix that AU and AL hold, read one line at a time by the manual's formulas."""
    n, dense = skyline.n, np.zeros((skyline.n, skyline.n))

    def line(values, pointers, j):
        if skyline.istore == 2:
            return values[pointers[j] - 1 : pointers[j + 1] - 1][::-1]
        return values[pointers[j - 1] if j else 0 : pointers[j]]

    for j in range(n):
        column = line(au, skyline.iaudiag, j)
        if skyline.istore == 3:
            row, column = column[: len(column) // 2], column[len(column) // 2 :]
        else:
            row = (column if skyline.symmetric else line(al, skyline.ialdiag, j))[:-1]
        dense[j + 1 - len(column) : j + 1, j] = column
        dense[j, j - len(row) : j] = row
    return dense


class Driver(dict):
    """The arguments of a routine by name, ready to be spoiled and called.

    A routine that takes factors gets them. Named slots switch idefault to 1.
    """

    def __init__(self, routine, matrix=EXAMPLE, istore=1, b=None, **slots):
        self.routine, job = routine, routine[-1]
        self.skyline = s = stored(matrix, routine[1], istore)
        n = s.n
        b = np.arange(1.0, 2 * n + 1).reshape(n, 2) if b is None else np.array(b, float)
        b = np.asfortranarray(b[:, None] if b.ndim == 1 else b)
        nbx = b.shape[1]
        every = {
            "n": n, "nau": s.nau, "nal": s.nal, "nbx": nbx, "ldb": n, "ldx": n, "ldbx": n,
            "au": s.au.copy(), "auf": s.au.copy(), "iaudiag": s.iaudiag.copy(),
            "al": s.al.copy(), "alf": s.al.copy(), "ialdiag": s.ialdiag.copy(),
            "b": b, "bx": b.copy("F"), "x": np.full_like(b, 7.0),
            "ferr": np.full(nbx, 7.0), "berr": np.full(nbx, 7.0),
            "iwrk": np.zeros(3 * n, np.int32), "rwrk": np.zeros(3 * n),
        }  # fmt: skip
        if job in "scr" or slots.get("ifactor"):
            factoring = Driver(routine[:-1] + "f", matrix, istore, pvt_sml=1e-300)
            assert factoring.call() == 0
            suffix = "f" if job in "rx" else ""
            every |= {name + suffix: factoring.get(name) for name in ("au", "al")}
            every["iwrk"] = factoring["iwrk"]
        every["iparam"], every["rparam"] = self.iparam, self.rparam = _parameters(
            routine, n, istore, slots
        )
        if job == "c" and "anorm" not in slots:
            axis = 1 if slots.get("inorm") == 2 else 0
            self.rparam.anorm = abs(sp.csr_array(matrix)).sum(axis=axis).max(initial=0)
        names = list(inspect.signature(getattr(cxmlcompat, routine)).parameters)[:-1]
        super().__init__((name, every[name]) for name in names)

    def call(self):
        """Give IERROR, and keep the messages in `output`."""
        log = open_unit(UNIT, io.StringIO())
        try:
            return getattr(cxmlcompat, self.routine)(*self.values())
        finally:
            self.output = log.getvalue()
            close_unit(UNIT)

    def snapshot(self):
        return copy.deepcopy(dict(self))

    def changed_since(self, before):
        """The names of the arguments that differ from a snapshot."""
        return {
            name
            for name, value in self.items()
            if np.asarray(value).tobytes() != np.asarray(before[name]).tobytes()
        }

    def factors(self):
        """L below, D on and U above the diagonal of one dense matrix."""
        suffix = "f" if "auf" in self else ""
        return unpacked(self.skyline, self["au" + suffix], self.get("al" + suffix))


def _parameters(routine, n, istore, slots):
    iparam, rparam = IParam(routine, niwrk=3 * n, nrwrk=3 * n, iounit=UNIT), RParam(routine)
    if slots or istore != 1:
        usual = {"niparam": 100, "nrparam": 100, "idefault": 1, "istore": istore}
        usual |= {"inorm": 1, "itmax": 5, "pvt_sml": 1e-12}
        for name, value in (usual | slots).items():
            array = iparam if hasattr(iparam, name) else rparam
            if name in slots or hasattr(array, name):
                setattr(array, name, value)
    return iparam, rparam


def backward_error(matrix, x, b):
    """The largest normwise backward error of the columns of x, in units of the rounding error."""
    if x.size == 0:
        return 0.0
    scale = abs(matrix).sum(axis=1).max() * abs(x).max(axis=0) + abs(b).max(axis=0)
    return (abs(b - matrix @ x).max(axis=0) / np.where(scale > 0, scale, 1)).max() / EPS


def combined(lower, d, upper):
    """The factors in one array, as `Driver.factors` gives them."""
    return np.tril(lower, -1) + np.diag(d) + np.triu(upper, 1)
