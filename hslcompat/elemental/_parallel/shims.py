"""Building and loading the f2py module over ScaLAPACK and MUMPS."""

import importlib.util
import os
import shlex
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.build import BuildError, Extension, require_tool

_PACKAGES = "apt install gfortran openmpi-bin libscalapack-openmpi-dev libmumps-dev"
_DEBIAN_FLAGS = "-I/usr/include -lsmumps -ldmumps -lcmumps -lzmumps -lscalapack-openmpi"
_EXTENSION = Extension("mpi", "hslcompat_mpi", ["shims.pyf", "scalapack.f90", "mumps.f90"])


def build() -> Path:
    """Build the shims unless that is done, and return their path, or raise `BuildError`.

    MPIFC names MPI's Fortran compiler, and HSLCOMPAT_MPI_FLAGS holds -I, -L and -l options.
    """
    if _EXTENSION.is_built():
        return _EXTENSION.path
    remedy = f"install MPI, ScaLAPACK and MUMPS (Debian: {_PACKAGES})"
    compiler = require_tool(os.environ.get("MPIFC") or "mpif90", f"{remedy}, or name it in MPIFC")
    flags = shlex.split(os.environ.get("HSLCOMPAT_MPI_FLAGS") or _DEBIAN_FLAGS)
    try:
        with tempfile.TemporaryDirectory(prefix="hslcompat-") as folder:
            return _EXTENSION.build(_through_linker_script(flags, Path(folder)), compiler)
    except BuildError as error:
        raise BuildError(
            f"{error}\nIf a header or library is missing, {remedy}, "
            "or give their -I, -L and -l options in HSLCOMPAT_MPI_FLAGS."
        ) from error


def _through_linker_script(flags: list[str], folder: Path) -> list[str]:
    """Gather the libraries under one name, since f2py cannot take a name with a hyphen."""
    libraries = [flag for flag in flags if flag.startswith("-l")]
    (folder / "libengines.so").write_text(f"INPUT({' '.join(libraries)})\n")
    return [*(flag for flag in flags if flag not in libraries), f"-L{folder}", "-lengines"]


def status() -> str:
    """Say in one line whether LSE can run on several ranks. This does not start MPI."""
    missing = []
    if importlib.util.find_spec("mpi4py") is None:
        missing.append("install hslcompat with its extra `mpi`")
    if not _EXTENSION.is_built():
        missing.append("run `hslcompat build mpi`")
    if missing:
        return f"one rank only; for more, {' and '.join(missing)}"
    return f"ScaLAPACK and MUMPS, through {_EXTENSION.path}"


@cache
def load() -> ModuleType:
    if not _EXTENSION.is_built():
        raise BuildError(
            f"several ranks need ScaLAPACK and MUMPS: install them (Debian: {_PACKAGES}), "
            "then run `hslcompat build mpi`"
        )
    return _EXTENSION.load()


def letter(dtype: np.dtype[np.generic]) -> str:
    """LAPACK's prefix for a type."""
    return "sdcz"["fdFD".index(dtype.char)]


def as_bytes(array: Array) -> Array:
    """The memory of a column-major array, as the shims take it."""
    return array.reshape(-1, order="F").view(np.int8) if array.size else np.zeros(16, np.int8)
