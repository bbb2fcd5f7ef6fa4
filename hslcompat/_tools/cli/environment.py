"""What both commands say of their installation: the facts of `info`, and `flags`."""

import argparse
import importlib.metadata
import os
import platform
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import hslcompat
from hslcompat._base import build
from hslcompat._tools.cli.terminal.progress import progress
from hslcompat._tools.cli.terminal.text import print_for_shell


def describe(package: str, optional: Sequence[str], own: dict[str, Any]) -> dict[str, Any]:
    """Return the versions, then the package's `own` facts, the compilers and the caches."""
    from hslcompat._base.jitcache import cached_kernels

    kernels, folder = cached_kernels(Path(hslcompat.__file__).parent.with_name(package))
    return {
        package: hslcompat.__version__,
        "python": platform.python_version(),
        **{name: _version(name) for name in ("numpy", "scipy", "numba", "pymetis", *optional)},
        "platform": f"{platform.system()} {platform.machine()}, {os.cpu_count()} CPUs",
        **own,
        "fortran_compiler": _found(build.fortran_compiler),
        "c_compiler": _found(build.c_compiler),
        "compiled_kernels": kernels,
        "kernel_cache": folder,
        "build_cache": str(build.cache_dir()),
    }


def flags(arguments: argparse.Namespace) -> None:
    with progress("building the library for Fortran drivers"):
        text = importlib.import_module(f"{arguments.package}._tools.link.interface").flags()
    print_for_shell(text)


def _version(distribution: str) -> str:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


def _found(tool: Callable[[], str]) -> str:
    try:
        return tool()
    except build.BuildError:
        return "not found"
