"""Small problems, a uniform way to call the three packages, and the engine's dense twin."""

import copy

import numpy as np
import scipy.sparse as sp

import hslcompat as hsl
from benchmarks.hsl_drivers import by_columns

ROUTINES = ["mi28_factorize", "mi30_factorize", "mi35_factorize", "mi35_factorizeC"]
AMPLE = 10**6
EXACT = {"tau1": 0.0, "tau2": 0.0}


def rectangular(m, n, seed=0, density=0.15):
    """A dense array, mostly zero, of full column rank and with columns of unlike sizes."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < density)
    A[np.arange(m), np.arange(m) % n] += 4
    return A * rng.uniform(0.3, 3, n)


def definite(n, seed=0, density=0.08):
    A = rectangular(n, n, seed, density)
    return A.T @ A + 0.1 * np.eye(n)


def saddle(n, m, seed=0, density=0.1):
    """[A B'; B -C], where C has every other diagonal entry and nothing else."""
    B = rectangular(n - m, m, seed + 1, density).T if m else np.zeros((0, n))
    return np.block([[definite(n - m, seed, density), B.T], [B, -np.diag(np.arange(m) % 2 / 3)]])


class Call:
    """The arguments of one routine, by name. Change them, then `run`."""

    def __init__(self, routine, matrix=None, m=0, dtype=np.float64, sizes=(AMPLE, 0), **controls):
        self.routine, self.package = routine, routine[:4]
        whole = routine in ("mi35_factorize", "mi35_formC", "mi35_check_matrix")
        if matrix is None:
            m = 8 if self.package == "mi30" else 0
            matrix = rectangular(45, 24) if whole else saddle(24, m)
        matrix = np.asarray(matrix, dtype)
        self.matrix, self.m = matrix.astype(np.float64), m
        self.ptr, self.row, self.val = by_columns(matrix if whole else np.tril(matrix))
        self.n, self.whole = matrix.shape[1], whole
        if whole:
            self.m = matrix.shape[0]
        self.lsize, self.rsize = sizes
        self.control = getattr(hsl, f"{self.package}_control")(**controls)
        self.info = getattr(hsl, f"{self.package}_info")()
        self.keep = getattr(hsl, f"{self.package}_keep")()
        self.optional = {}
        self.ptrC = np.zeros(self.n + 1, int)

    def run(self):
        shape = (self.n, self.m) if self.package == "mi30" else (self.n,)
        middle = {
            "mi35_check_matrix": (),
            "mi35_formC": (self.ptrC, None, None),
        }.get(self.routine, (self.lsize, self.rsize, self.keep))
        leading = (*((self.m, self.n) if self.whole else shape), self.ptr, self.row, self.val)
        function = getattr(hsl, self.routine)
        self.result = function(*leading, *middle, self.control, self.info, **self.optional)
        return self

    def append(self, row, value):
        """Add an entry to the last column."""
        self.row, self.val = np.append(self.row, row), np.append(self.val, value)
        self.ptr[-1] += 1
        return self

    def snapshot(self):
        return copy.deepcopy([self.ptr, self.row, self.val, self.ptrC, self.optional])

    def precondition(self, z, y):
        job = (1,) if self.package == "mi30" else ()
        getattr(hsl, f"{self.package}_precondition")(*job, self.n, self.keep, z, y, self.info)
        return y

    @property
    def symmetric(self):
        """The matrix that is factorized, before it is ordered, scaled and shifted."""
        if not self.whole:
            return self.matrix
        weighted = self.matrix * np.reshape(self.optional.get("weight", 1.0), (-1, 1))
        return weighted.T @ weighted

    @property
    def signs(self):
        """Of the pivots."""
        return np.where(self.keep.invp > self.n - self.m * (self.package == "mi30"), -1.0, 1.0)

    @property
    def target(self):
        """The right side of the originals' formula: S Q' A Q S plus the shifts."""
        order, scale = self.keep.invp - 1, self.keep.scale.astype(np.float64)
        alpha = np.atleast_1d(self.info.alpha)
        shift = np.where(self.signs > 0, alpha[0], -alpha[-1])
        return self.symmetric[np.ix_(order, order)] * np.outer(scale, scale) + np.diag(shift)

    @property
    def L(self):
        keep = self.keep
        arrays = keep.fact_val.astype(np.float64), keep.fact_row - 1, keep.fact_ptr - 1
        return sp.csc_array(arrays, shape=(self.n, self.n)).toarray()

    @property
    def d(self):
        return self.keep.d.astype(np.float64) if self.package == "mi30" else np.ones(self.n)

    @property
    def M(self):
        """Q inv(S) L."""
        return (self.L / self.keep.scale[:, None])[self.keep.perm - 1]

    def scaled_residual(self):
        """That of L D L', entry by entry, as LAPACK's tests scale it: under 30 is exact."""
        L, d = self.L, self.d
        size = (abs(L) * abs(d) @ abs(L).T).max() * np.finfo(self.keep.fact_val.dtype).eps
        return abs(L * d @ L.T - self.target).max() / size


def twin(A, signs, lsize, rsize, tau1=0.0, tau2=0.0, rrt=False, base_fill=True):
    """The method in dense arithmetic: return unit L, d and R's count, or None on a breakdown."""
    n = len(A)
    L, R, d = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    for j in range(n):
        l, r = L[j] * d, R[j] * d
        column = A[:, j] - L @ (l + r) - R @ l
        pattern = (A[:, j] != 0) | (abs(L) @ (abs(l) + abs(r)) + abs(R) @ abs(l) > 0)
        column -= rrt * pattern * (R @ r)
        d[j] = column[j]
        if signs[j] * d[j] < 1e-20:
            return None
        sizes = abs(column) / np.sqrt(abs(d[j]))
        ranked = [i for i in np.argsort(-sizes, kind="stable") if i > j and pattern[i]]
        quota = lsize + base_fill * np.count_nonzero(A[j + 1 :, j])
        in_l = [i for i in ranked if sizes[i] >= tau1][:quota]
        in_r = [i for i in ranked[len(in_l) :] if sizes[i] >= tau2][:rsize]
        L[in_l, j], R[in_r, j] = column[in_l] / d[j], column[in_r] / d[j]
    return L + np.eye(n), d, np.count_nonzero(R)


def assert_matches_twin(call):
    control, base_fill = call.control, call.package != "mi35"
    tau2 = control.tau2 if control.tau2 < control.tau1 else 0.0
    sizes = max(call.lsize, 0), max(call.rsize, 0)
    L, d, size_r = twin(call.target, call.signs, *sizes, control.tau1, tau2, control.rrt, base_fill)
    expected = L if call.package == "mi30" else L * np.sqrt(d)
    assert np.array_equal(call.L != 0, expected != 0)
    np.testing.assert_allclose(call.L, expected, rtol=1e-6, atol=1e-10)
    np.testing.assert_allclose(call.d, d if call.package == "mi30" else 1, rtol=1e-6)
    assert call.info.size_r == size_r
