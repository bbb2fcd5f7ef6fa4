"""The BLAS and LAPACK routines that SciPy exports: their addresses, and the width of an integer."""

import ctypes
import functools
import sys
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

_INTEGERS = {"int": np.intc, "int32_t": np.int32, "int64_t": np.int64}
_signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Export(NamedTuple):
    """A routine, all of whose arguments are pointers."""

    address: int
    is_lapack: bool


def export(name: str) -> Export:
    """Find a routine by its name, such as "dgemm". `integer_type` must know its integers."""
    integer_type()
    is_lapack = name not in cython_blas.__pyx_capi__
    capsule = (cython_lapack if is_lapack else cython_blas).__pyx_capi__[name]
    return Export(_address_of(capsule, _signature_of(capsule)), is_lapack)


@functools.cache
def integer_type() -> np.dtype[Any]:
    """Read the type of the routines' integers from a signature, or raise `ImportError`."""
    signature = _signature_of(cython_blas.__pyx_capi__["dgemm"]).decode()
    name = signature.split(",")[2].strip(" *")  # that of M
    if name not in _INTEGERS or sys.byteorder != "little":
        raise ImportError(
            f"this SciPy's BLAS takes {sys.byteorder}-endian integers of the type {name!r}, and "
            f"hslcompat supports only little-endian ones of the types {', '.join(_INTEGERS)}"
        )
    return np.dtype(_INTEGERS[name])
