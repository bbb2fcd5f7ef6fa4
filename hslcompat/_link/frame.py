"""The arguments of a call from Fortran, and NumPy views of the memory that they point to."""

import struct
import zlib
from typing import Any, Protocol

import numpy as np

from hslcompat._arguments import Array

EXCEPTION_FLAG = -999  # in info%flag or IERROR: Python raised, or could not start

# The address or scalar value, the count of elements, and the stride in bytes: see bridge.h.
Slot = tuple[int, int, int]
SLOT = struct.Struct("3q")
UNKNOWN, ABSENT, SCATTERED = -1, -2, -3

DType = np.dtype[Any]
INTEGER: DType = np.dtype(np.int32)
LONG: DType = np.dtype(np.int64)
REALS: dict[str, DType] = {"single": np.dtype(np.float32), "double": np.dtype(np.float64)}


class Host(Protocol):
    """The Fortran program."""

    def memory(self, address: int, size: int, /) -> memoryview: ...

    def write(self, unit: int, line: str, /) -> None: ...


def fingerprint(layout: object) -> str:
    """Condense what a compiled routine and its handler must agree on."""
    return f"{zlib.crc32(repr(layout).encode()):08x}"


def view(host: Host, address: int, count: int, dtype: DType) -> Array:
    """Return `count` adjacent elements of the program's memory; none if `count` is negative."""
    if count <= 0:
        return np.empty(0, dtype)
    return np.frombuffer(host.memory(address, count * dtype.itemsize), dtype)


def section(host: Host, slot: Slot, dtype: DType) -> Array:
    """Return the elements of a slot whose count is known, at whatever stride."""
    address, count, stride = slot
    if stride == dtype.itemsize or count <= 1:
        return view(host, address, count, dtype)
    reach = (count - 1) * stride
    below = max(-reach, 0)
    memory = host.memory(address - below, abs(reach) + dtype.itemsize)
    return np.ndarray((count,), dtype, memory, below, (stride,))


def put_scalar(frame: memoryview, position: int, value: int) -> None:
    SLOT.pack_into(frame, position * SLOT.size, value, 0, 0)


def put_array(frame: memoryview, position: int, array: Array | None) -> None:
    """Offer a contiguous array, or none, to `receive`. The caller keeps it alive."""
    slot = (0, ABSENT, 0) if array is None else (array.ctypes.data, array.size, array.itemsize)
    SLOT.pack_into(frame, position * SLOT.size, *slot)
