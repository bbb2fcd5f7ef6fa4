"""The peers on large problems, each with the settings that serve it best."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import approx_chol
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import cg

from benchmarks import cholmod

Vector = NDArray[np.float64]
Trial = Callable[[float], float]  # It may give up after so many seconds, and then returns infinity.

RTOL = 1e-8
SYSTEM_PYTHON = "/usr/bin/python3"
PETSC_DIRS = sorted(Path("/usr/lib/petscdir").glob("petsc[0-9]*/*-real"))


def _boomer(**settings: object) -> str:
    return "-pc_type hypre" + "".join(f" -pc_hypre_boomeramg_{k} {v}" for k, v in settings.items())


# hypre's own advice for large problems, which takes a third of the time of PETSc's defaults for it.
_LEAN = partial(
    _boomer, coarsen_type="HMIS", interp_type="ext+i", P_max=4, no_CF="true",
    relax_type_down="SOR/Jacobi", relax_type_up="backward-SOR/Jacobi",
)  # fmt: skip
PETSC_SETTINGS = {
    "hypre, one aggressive level": ("aij", _LEAN(agg_nl=1)),
    "hypre, two aggressive levels": ("aij", _LEAN(agg_nl=2)),
    "hypre": ("aij", _LEAN()),
    "PETSc's ICC(0)": ("sbaij", "-pc_type icc"),
    "PETSc's ICC(1)": ("sbaij", "-pc_type icc -pc_factor_levels 1"),
    "PETSc's SSOR(1.8)": ("aij", "-pc_type sor -pc_sor_symmetric -pc_sor_omega 1.8"),
    "PETSc's SSOR(1)": ("aij", "-pc_type sor -pc_sor_symmetric"),
}


@contextmanager
def petsc(A: sp.csc_array, b: Vector, node: int, multigrid: bool) -> Iterator[dict[str, Trial]]:
    """Start PETSc in a process of its own, which assembles the matrix before it is timed."""
    with tempfile.TemporaryDirectory() as folder:
        system = Path(folder, "system.npz")
        np.savez(system, indptr=A.indptr, indices=A.indices, data=A.data, b=b, node=node, rtol=RTOL)
        command = [SYSTEM_PYTHON, str(Path(__file__).with_name("petsc_worker.py")), str(system)]
        serial = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        environment = {"PETSC_DIR": str(PETSC_DIRS[-1]), **os.environ, **serial}
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as peer:

            def trial(form: str, settings: str, limit: float) -> float:
                print(json.dumps([form, settings, limit]), file=peer.stdin, flush=True)
                seconds, _, residual = json.loads(peer.stdout.readline())
                return seconds if residual <= 2 * RTOL else np.inf

            yield {
                name: partial(trial, *settings)
                for name, settings in PETSC_SETTINGS.items()
                if multigrid or "hypre" not in name
            }


def randomized(A: sp.csc_array, b: Vector, limit: float) -> float:
    """approx-chol, which takes only M-matrices. Its option `split` was slower on every problem."""
    start = time.perf_counter()
    x = cg(A.T, b, rtol=RTOL, M=approx_chol.factorize(A.T))[0]
    seconds = time.perf_counter() - start
    return seconds if np.linalg.norm(b - A @ x) <= 2 * RTOL * np.linalg.norm(b) else np.inf


def normal_equations(A: sp.csc_array, b: Vector, limit: float, **settings: bool) -> float:
    """CHOLMOD on SciPy's A'A, with a slight shift for dependent columns, and no refinement."""
    start = time.perf_counter()
    C = (A.T @ A).T  # CHOLMOD reads the lower triangle of its columns.
    C.sort_indices()
    C.setdiag(C.diagonal() * (1 + 1e-13))
    x = cholmod.Cholmod(C, **settings).factorize().solve(A.T @ b)
    seconds = time.perf_counter() - start
    solved = np.linalg.norm(A.T @ (b - A @ x)) <= 1e-6 * np.linalg.norm(A.T @ b)
    return seconds if solved else np.inf


def direct(A: sp.csc_array, b: Vector) -> dict[str, Trial]:
    run = partial(normal_equations, A, b)
    return {
        "CHOLMOD, supernodal with AMD": partial(run, supernodal=True, amd_only=True),
        "CHOLMOD, its defaults": run,
        "CHOLMOD, simplicial with AMD": partial(run, supernodal=False, amd_only=True),
    }
