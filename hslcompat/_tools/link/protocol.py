"""What the generated routines and their handlers agree on.

A handler takes a routine's slots (see native/link/bridge.h) as integers, None and NumPy views of
the program's memory, which it must not keep. It returns a tuple: integers, then allocatable arrays.
"""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from hslcompat._base.arrays import Array

EXCEPTION_FLAG = -999  # in info%flag or IERROR: Python raised, or could not start
_REVISION = 1  # of this protocol: a linked program holds its own copy of the bridge

Results = tuple[int | Array | None, ...]
Handler = Callable[..., Results]

DType = np.dtype[Any]
BYTE: DType = np.dtype(np.uint8)
INTEGER: DType = np.dtype(np.int32)
LONG: DType = np.dtype(np.int64)
REALS: dict[str, DType] = {"single": np.dtype(np.float32), "double": np.dtype(np.float64)}


class Kinds(NamedTuple):
    """The types of a module's reals and integers, and those that store its logicals."""

    real: DType
    integer: DType
    logical: DType = INTEGER


# By the end of a module's name.
PRECISIONS = {
    f"{name}{suffix}": Kinds(real, integer)
    for suffix, integer in (("", INTEGER), ("_64", LONG))
    for name, real in REALS.items()
}


class LinkedRoutine(Protocol):
    """A routine as the function `versions` of its family gives it."""

    family: str
    name: str
    precision: str
    fingerprint: str

    def call(self, *slots: Any) -> Results: ...


def label(routine: LinkedRoutine) -> str:
    """Return the text by which a compiled routine asks `runtime.bind` for its handler."""
    return f"{routine.name} {routine.precision} {routine.family} {routine.fingerprint}"


def fingerprint(layout: object) -> str:
    """Condense what a compiled routine and its handler must agree on."""
    return f"{zlib.crc32(repr((_REVISION, layout)).encode()):08x}"
