"""Calling SciPy's BLAS and LAPACK on parts of a matrix, in place and without the GIL.

SciPy's wrappers would copy any part that is not contiguous, and most of them hold the GIL.
"""

import ctypes
import functools
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from hslcompat._base.arrays import BLAS_LETTERS, Array
from hslcompat._base.exports import export
from hslcompat._base.threads import blas_threads

SLICE_FLOPS = 6e9  # of one call, for each thread: about 0.15 s
_SHORT_FLOPS, _SHORT_COPY = 5e7, 20_000


def is_column_major(A: Array) -> bool:
    """Tell whether a matrix has contiguous columns that follow in order, with or without gaps."""
    (height, width), (down, across), size = A.shape, A.strides, A.itemsize
    in_order = width <= 1 or (across >= height * size and across % size == 0)
    return in_order and (height <= 1 or down == size) and A.flags.aligned


def slices(flops: float, like: Array) -> float:
    """Count the calls for so many operations on entries of this type. Up to 1, one will do."""
    count = flops * (4 if like.dtype.kind == "c" else 1) / SLICE_FLOPS
    return count if count <= 1 else count / blas_threads()


def wrapper(name: str, flops: float, output: Array, largest: Array) -> Any:
    """Return SciPy's own wrapper, which costs 10 µs less than `call`, if that counts; else None.

    It copies an array that is not contiguous, as it may the `largest` input but not the `output`.
    """
    is_cheap = largest.size < _SHORT_COPY or largest.flags.f_contiguous
    if 0 < flops < _SHORT_FLOPS and is_cheap and output.flags.f_contiguous:
        return _wrapper(name, output.dtype.char)
    return None


@functools.cache
def _wrapper(name: str, char: str) -> Any:
    routine = BLAS_LETTERS[char] + name
    return getattr(blas, routine, None) or getattr(lapack, routine)


def adjoint_code(like: Array) -> str:
    return "C" if like.dtype.kind == "c" else "T"


@functools.cache
def _routine(name: str, char: str) -> tuple[Any, bool]:
    address, is_lapack = export(BLAS_LETTERS[char] + name)
    return ctypes.CFUNCTYPE(None)(address), is_lapack


@functools.lru_cache(1024, typed=True)
def _constant(value: str | float, char: str) -> bytes:
    """Encode an option, a scalar or an integer, of which a narrower routine reads the low half."""
    if isinstance(value, str):
        return value.encode()
    return np.array(value, char if isinstance(value, float) else np.int64).tobytes()


def call(name: str, like: Array, *arguments: Any) -> int:
    """Call the routine for the type of `like`, and return LAPACK's INFO.

    The arguments are Fortran's, without INFO. A matrix stands for its leading dimension too, and a
    float for a scalar of the routine's type.
    """
    char, pointers = like.dtype.char, list[Any]()
    routine, is_lapack = _routine(name, char)
    for argument in arguments:
        if not isinstance(argument, np.ndarray):
            pointers.append(_constant(argument, char))
            continue
        pointers.append(ctypes.c_void_p(argument.ctypes.data))
        if argument.ndim == 2:
            height, width = argument.shape
            spacing = argument.strides[1] // argument.itemsize if width > 1 else height
            pointers.append(_constant(spacing or 1, char))
    if not is_lapack:
        routine(*pointers)
        return 0
    info = ctypes.c_int64()
    routine(*pointers, ctypes.byref(info))
    return info.value
