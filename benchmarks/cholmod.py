"""CHOLMOD as a peer, on the system's BLAS (Debian: libsuitesparse-dev and libopenblas-dev)."""

import ctypes
import weakref
from ctypes import c_double, c_int, c_void_p
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from threadpoolctl import threadpool_info

from benchmarks.compiled import DOUBLES, INTS, library
from hslcompat._base.build import BuildError


@cache
def _peer() -> ctypes.CDLL:
    peer = library("cholmod.c", "-I/usr/include/suitesparse", "-fopenmp", "-lcholmod")
    peer.peer_analyse.argtypes = [c_int, INTS, INTS, c_void_p, c_int, c_int]
    peer.peer_factorize.argtypes = peer.peer_solve.argtypes = [c_void_p, DOUBLES]
    peer.peer_entries.argtypes = peer.peer_free.argtypes = [c_void_p]
    peer.peer_analyse.restype, peer.peer_entries.restype = c_void_p, c_double
    return peer


def available() -> bool:
    """Load CHOLMOD and print the kernels of each BLAS, or print why it cannot be compared.

    Call this before limiting threads, which reaches only the libraries loaded by then.
    """
    try:
        _peer()
    except BuildError as error:
        print(f"skipped: CHOLMOD could not be built: {error}")
        return False
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    if all("scipy" in pool["prefix"] for pool in pools):
        print("skipped: CHOLMOD is on the reference BLAS, which would be no fair comparison")
        return False
    for pool in pools:
        print(f"BLAS: {pool['prefix']} {pool['version']}, {pool.get('architecture')} kernels")
    return True


def lower_triangle(A: Any) -> sp.csc_array:
    """Return A in the form that `Cholmod` takes, so that no conversion need be timed."""
    lower = sp.csc_array(sp.tril(A), dtype=np.float64)
    lower.sum_duplicates()
    lower.indptr, lower.indices = lower.indptr.astype(np.int32), lower.indices.astype(np.int32)
    return lower


class Cholmod:
    """The analysis of a `lower_triangle`, with CHOLMOD's defaults for what is not given."""

    def __init__(
        self,
        lower: sp.csc_array,
        order: NDArray[np.int32] | None = None,
        supernodal: bool | None = None,
        amd_only: bool = False,
    ) -> None:
        self._lower = lower
        given = None if order is None else order.ctypes.data
        n, kind = lower.shape[0], {False: 0, None: 1, True: 2}[supernodal]
        self._handle = _peer().peer_analyse(n, lower.indptr, lower.indices, given, kind, amd_only)
        weakref.finalize(self, _peer().peer_free, self._handle)
        self.nnz = int(_peer().peer_entries(self._handle))

    def factorize(self, values: NDArray[np.float64] | None = None) -> "Cholmod":
        """Factor the matrix, or new values on its pattern."""
        status = _peer().peer_factorize(
            self._handle, self._lower.data if values is None else values
        )
        if status:
            raise np.linalg.LinAlgError(f"CHOLMOD ended with status {status}")
        return self

    def solve(self, b: NDArray[np.float64]) -> NDArray[np.float64]:
        x = np.array(b, np.float64)
        _peer().peer_solve(self._handle, x)
        return x
