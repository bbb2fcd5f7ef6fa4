"""What the tests of every family share."""

import contextlib
import ctypes
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from benchmarks import matrices
from hslcompat._base.build import BuildError

ROOT = Path(__file__).parent.parent

NO_MATRICES = "the public test matrices are absent"

# Named here, so that the same tests are collected with the matrices and without them.
# fmt: off
SPD = [f"spd/{name}" for name in (
    "bcsstk08", "bcsstk09", "bcsstk10", "bcsstk11", "bcsstk13", "bcsstk15", "bcsstk18", "bcsstk19",
    "bcsstk25", "nos3", "nos7", "1138_bus", "s3rmt3m3", "ex15", "shallow_water1",
)]
SADDLE = [f"saddle/{name}" for name in (
    "tuma2", "aug3dcqp", "qp_cont-050", "qp_cont-101", "qp_cont-201", "qp_cvxqp3_l", "qp_aug2dc",
    "qp_dtoc3", "sqd_cvxqp1_m_it10", "sqd_stcqp1_it10", "sqd_liswet1_it10",
)]
LSQ = [f"lsq/{name}" for name in (
    "illc1033", "well1850", "Maragal_3", "Maragal_4", "photogrammetry", "abtaha2", "lp_25fv47",
    "lp_80bau3b", "lp_dfl001", "lp_maros_r7", "lp_fit2p", "lp_d2q06c",
)]
# fmt: on


def matrix_path(name):
    """The path of a file among the public matrices, such as "formats/farm.rb".

    The test is skipped only if there is no folder and HSLCOMPAT_MATRICES names none.
    """
    if not matrices.FOLDER.exists() and "HSLCOMPAT_MATRICES" not in os.environ:
        pytest.skip(NO_MATRICES)
    path = matrices.FOLDER / name
    if not path.is_file():
        pytest.fail(f"{path} is missing from the public test matrices (HSLCOMPAT_MATRICES)")
    return path


def load_matrix(name):
    """A public matrix such as "spd/bcsstk13", as a CSC array."""
    matrix_path(f"{name}.mtx.gz")
    return matrices.load_matrix(name)


def load_right_side(name):
    """The right side of a public matrix, or None if the manifest lists none."""
    if f"\n{name}_b.mtx.gz\t" not in matrix_path("MANIFEST.tsv").read_text():
        return None
    return load_matrix(f"{name}_b").toarray().ravel()


def manifest(group):
    """The manifest's row for each matrix in a group such as "saddle"."""
    matrix_path("MANIFEST.tsv")
    return matrices.manifest(group)


def require(condition, reason):
    """Skip for want of a compiler or MPI, or fail if HSLCOMPAT_REQUIRE_NATIVE is 1, as in CI."""
    if condition:
        return
    if os.environ.get("HSLCOMPAT_REQUIRE_NATIVE") == "1":
        pytest.fail(f"required, not to be skipped: {reason}")
    pytest.skip(reason, allow_module_level=True)


def require_mpi():
    """Build the shims too."""
    from hslcompat.elemental._parallel import shims

    require(shutil.which("mpirun") and importlib.util.find_spec("mpi4py"), "needs MPI and mpi4py")
    try:
        shims.build()
    except BuildError as error:
        require(False, str(error))


def run_script(script, *arguments):
    """Run Python in a process of its own, in the checkout."""
    command = [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)


@contextlib.contextmanager
def handling(number, handler):
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


def signal_action(number):
    """The handler, the first word of the mask, and the flags of glibc's `struct sigaction`."""
    words = (ctypes.c_uint32 * 64)()
    assert ctypes.CDLL(None).sigaction(number, None, words) == 0
    return *words[:4], words[34]


def interrupt(call, function, error=KeyboardInterrupt):
    """Check that a call ends with the error of a signal handler, raised in the middle of one step.

    The step is the first in a function of this name at which the handler gets two turns. Code that
    ignores signals gives it just one, when it returns. A step must take a second or more.
    """
    seen = set()

    def handler(_, current):
        frame = current
        while frame and frame.f_code.co_name != function:
            frame = frame.f_back
        if frame and (frame, frame.f_lasti) in seen:
            raise error
        seen.add(frame and (frame, frame.f_lasti))
        signal.setitimer(signal.ITIMER_REAL, 0.03)

    with handling(signal.SIGALRM, handler):
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.03)
            with pytest.raises(error):
                call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
