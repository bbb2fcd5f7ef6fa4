"""Elemental's tags, which name the type of a container's entries."""

from typing import Any

import numpy as np

iTag, sTag, dTag, cTag, zTag = range(5)
DTYPES = [np.dtype(name) for name in ("int64", "float32", "float64", "complex64", "complex128")]
TAGS = {"s": sTag, "d": dTag, "c": cTag, "z": zTag}  # by the suffix of a name in C


def tag_of(dtype: np.dtype[Any]) -> int:
    return iTag if dtype.kind in "biu" else DTYPES.index(np.result_type(dtype, np.float32))
