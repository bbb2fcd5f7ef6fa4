"""The choice between the Numba kernel and the Fortran one. Only the chosen one is imported."""

import functools
import os
import platform
from pathlib import Path
from typing import TYPE_CHECKING, cast

from cxmlcompat._kernels.protocol import Kernel
from hslcompat._base.build import BuildError, processor
from hslcompat._base.loading import load_module

if TYPE_CHECKING:
    from hslcompat._base.toolchain.extension import Extension

_chosen: tuple[str, Kernel] | None = None


@functools.cache
def _extension() -> "Extension":
    """Describe the build, whose panels are as wide as this processor's registers allow."""
    from hslcompat._base.toolchain.extension import Extension  # Numba's users need not wait for it.

    flags = ["-O3", "-fopenmp", "-fno-semantic-interposition", "-finline-limit=400"]
    flags += ["-fno-loop-unroll-and-jam", "--param=inline-unit-growth=400"]
    if platform.machine().lower() in ("x86_64", "amd64"):
        flags += [
            "-march=native",
            "-mtune=generic",
            "-mprefer-vector-width=512",
            "--param=avoid-fma-max-bits=0",
        ]
    medium, wide = (16, 32) if "avx512f" in processor() else (12, 8)
    flags += [f"-DMEDIUM={medium}", f"-DWIDE={wide}"]
    return Extension("skyline", "cxml_skyline", ("skyline.pyf", "skyline.F90"), flags)


def build_fortran() -> Path:
    """Build the Fortran kernel unless it is built, and return its path; or raise `BuildError`."""
    return _extension().build()


def fortran_path() -> Path | None:
    """Return the path of the Fortran kernel, or None if it is not built."""
    return _extension().path()


def _load(name: str, source: str) -> tuple[str, Kernel]:
    if name == "numba":
        return name, cast(Kernel, load_module("cxmlcompat._kernels.numba_kernel"))
    if name != "fortran":
        raise ValueError(f"{source} must be 'numba' or 'fortran', not {name!r}")
    if fortran_path() is None:
        raise BuildError(f"{source} asks for the Fortran kernel: run `cxmlcompat build` first")
    return name, cast(Kernel, _extension().load())


def _default() -> tuple[str, Kernel]:
    return _load(os.environ.get("CXMLCOMPAT_BACKEND") or "numba", "CXMLCOMPAT_BACKEND")


def _current() -> tuple[str, Kernel]:
    global _chosen
    if _chosen is None:
        _chosen = _default()
    return _chosen


def active_kernel() -> Kernel:
    """Return the kernel in use."""
    return _current()[1]


def backend() -> str:
    """Name the kernel in use: "numba" or "fortran"."""
    return _current()[0]


def set_backend(name: str | None) -> None:
    """Choose the kernel for the calls that follow, in every thread.

    Parameters
    ----------
    name : {"numba", "fortran", None}
        None goes back to the kernel that CXMLCOMPAT_BACKEND names, or else to the default.

    Raises
    ------
    RuntimeError
        If the Fortran kernel is asked for and is not built. The kernel in use stays.
    """
    global _chosen
    _chosen = _default() if name is None else _load(name, "set_backend's argument")
