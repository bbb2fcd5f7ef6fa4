"""Building and loading the f2py module over ScaLAPACK and MUMPS."""

import importlib.util
import os
import shlex
import warnings
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from hslcompat._base.arrays import BLAS_LETTERS, Array
from hslcompat._base.build import BuildError, StepError, find_tool, require_tool
from hslcompat._base.toolchain.extension import Extension

_PACKAGES = "apt install gfortran openmpi-bin libscalapack-openmpi-dev libmumps-dev"
_REMEDY = f"install MPI, ScaLAPACK and MUMPS (Debian: {_PACKAGES})"
_COMPILER, _FLAGS = "MPIFC", "HSLCOMPAT_MPI_FLAGS"
_DEFAULTS = {
    _COMPILER: "mpif90",
    _FLAGS: "-I/usr/include -lsmumps -ldmumps -lcmumps -lzmumps -lscalapack-openmpi",
}


def _setting(variable: str) -> str:
    return os.environ.get(variable) or _DEFAULTS[variable]


def _compiler() -> str:
    return require_tool(_setting(_COMPILER), f"{_REMEDY}, or name it in {_COMPILER}")


_SOURCES = "shims.pyf", "scalapack.f90", "mumps.f90"
_EXTENSION = Extension("mpi", "hslcompat_mpi", _SOURCES, compiler=_compiler, variables=[*_DEFAULTS])


def build() -> Path:
    """Build the shims unless that is done, and return their path, or raise `BuildError`.

    MPIFC names MPI's Fortran compiler, and HSLCOMPAT_MPI_FLAGS holds its options.
    """
    try:
        return _EXTENSION.build(_setting(_FLAGS))
    except StepError as error:
        raise BuildError(
            f"{error}\nIf a header or library is missing, {_REMEDY}, "
            f"or give their -I, -L and -l options in {_FLAGS}."
        ) from error


def _built_with() -> dict[str, str]:
    return _DEFAULTS | _EXTENSION.built_with()


def status() -> str:
    """Say in one line whether LSE can run on several ranks. This does not start MPI."""
    missing, path = [], _EXTENSION.path()
    if importlib.util.find_spec("mpi4py") is None:
        missing.append("install hslcompat with its extra `mpi`")
    if path is None:
        missing.append("run `hslcompat build mpi`")
    if missing:
        return f"one rank only; for more, {' and '.join(missing)}"
    built = _built_with()
    settings = " ".join(f"{name}={shlex.quote(built[name])}" for name in _DEFAULTS)
    return f"ScaLAPACK and MUMPS, through {path}, built with {settings}"


@cache
def load() -> ModuleType:
    if _EXTENSION.path() is None:
        raise BuildError(
            f"several ranks need ScaLAPACK and MUMPS: install them (Debian: {_PACKAGES}), "
            "then run `hslcompat build mpi`"
        )
    _warn_of_other_settings()
    return _EXTENSION.load()


def _warn_of_other_settings() -> None:
    """A job need not set the variables of the build, but one that does may expect that build."""
    built = _built_with()
    for name in _DEFAULTS:
        now, then = os.environ.get(name), built[name]
        if now and _meaning(name, now) != _meaning(name, then):
            warnings.warn(
                f"{name} is {now!r}, but the MPI interfaces in use were built with {then!r}: "
                "run `hslcompat build mpi` to apply it",
                RuntimeWarning,
                stacklevel=3,
            )


def _meaning(variable: str, value: str) -> object:
    return find_tool(value) or value if variable == _COMPILER else value.split()


def letter(dtype: np.dtype[np.generic]) -> str:
    """LAPACK's prefix for a type."""
    return BLAS_LETTERS[dtype.char]


def as_bytes(array: Array) -> Array:
    """The memory of a column-major array, as the shims take it."""
    return array.reshape(-1, order="F").view(np.int8) if array.size else np.zeros(16, np.int8)
