"""What `info` says in both commands."""

import importlib.metadata
import os
import platform
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import hslcompat
from hslcompat import _build


def describe(package: str, optional: Sequence[str], own: dict[str, Any]) -> dict[str, Any]:
    """Return the versions, then the package's `own` facts, the compilers and the caches."""
    from hslcompat._jitcache import cached_kernels

    kernels, folder = cached_kernels(Path(hslcompat.__file__).parent.with_name(package))
    return {
        package: hslcompat.__version__,
        "python": platform.python_version(),
        **{name: _version(name) for name in ("numpy", "scipy", "numba", "pymetis", *optional)},
        "platform": f"{platform.system()} {platform.machine()}, {os.cpu_count()} CPUs",
        **own,
        "fortran_compiler": _found(_build.fortran_compiler),
        "c_compiler": _found(_build.c_compiler),
        "compiled_kernels": kernels,
        "kernel_cache": folder,
        "build_cache": str(_build.cache_dir()),
    }


def _version(distribution: str) -> str:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


def _found(tool: Callable[[], str]) -> str:
    try:
        return tool()
    except _build.BuildError:
        return "not found"
