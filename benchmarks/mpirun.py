"""Starting Open MPI ranks on this machine, for the tests and the benchmark."""

import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",  # shared memory only
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
}


def mpirun(ranks: int, command: Sequence[str], seconds: int = 600) -> str:
    """Return the output of a run, or raise with it. mpirun itself ends ranks that overstay."""
    options = ["--oversubscribe", "--bind-to", "none", "--timeout", str(seconds)]
    done = subprocess.run(
        ["mpirun", "-n", str(ranks), "--host", f"localhost:{ranks}", *options, *command],
        cwd=Path(__file__).parent.parent,
        env={**os.environ, **_SETTINGS},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=seconds + 30,
    )
    if done.returncode:
        raise RuntimeError(f"mpirun ended with {done.returncode}:\n{done.stdout}\n{done.stderr}")
    return done.stdout
