"""What the tests of every family share."""

import os
from pathlib import Path

import pytest

from benchmarks import matrices

ROOT = Path(__file__).parent.parent


def matrix_path(name):
    """The path of a file among the public matrices, such as "formats/farm.rb"; skips without it."""
    path = matrices.FOLDER / name
    if not path.exists():
        pytest.skip(f"the public test matrices are not in {matrices.FOLDER} (HSLCOMPAT_MATRICES)")
    return path


def load_matrix(name):
    """A public matrix such as "spd/bcsstk13", as a CSC array; skips without it."""
    matrix_path(f"{name}.mtx.gz")
    return matrices.load_matrix(name)


def require(condition, reason):
    """Skip for want of a compiler or MPI, or fail if HSLCOMPAT_REQUIRE_NATIVE is 1, as in CI."""
    if condition:
        return
    if os.environ.get("HSLCOMPAT_REQUIRE_NATIVE") == "1":
        pytest.fail(f"required, not to be skipped: {reason}")
    pytest.skip(reason, allow_module_level=True)
