"""Peers written in C or C++, compiled on first use into the cache of builds."""

import ctypes
import functools
import os
from pathlib import Path

import numpy as np

from hslcompat._base import build

INTS = np.ctypeslib.ndpointer(np.int32, flags="C")
DOUBLES = np.ctypeslib.ndpointer(np.float64, flags="C")


@functools.cache
def library(name: str, *flags: str) -> ctypes.CDLL:
    """Compile and load a source file of this folder. Raises `BuildError` if that fails."""
    source = Path(__file__).with_name(name)
    if source.suffix == ".c":
        compiler = build.c_compiler()
    else:
        compiler = build.require_tool(os.environ.get("CXX") or "c++", "install a C++ compiler")
    command = [compiler, "-O3", "-march=native", "-DNDEBUG", "-shared", "-fPIC", str(source)]
    command += ["-o", "peer.so", *flags]
    folder = build.build_dir(source.stem, [source, *command, build.processor()])
    build.build_once(folder, lambda scratch: build.run(command, scratch))
    return ctypes.CDLL(str(folder / "peer.so"))
