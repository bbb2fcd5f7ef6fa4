"""What a test for a slip is shown."""

from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording.parts import Part
from hslcompat._base.recording.snapshot import Snapshot
from hslcompat.conformance._recordings.tolerance import relative_gaps


class Side(NamedTuple):
    """One run's call going in: the part that differs, all its arguments, and its parts by name."""

    run: str
    part: Part
    snapshot: Snapshot
    parts: dict[str, Part]


class Evidence(NamedTuple):
    """A difference, with one run taken as right. `marks` is that of the `Difference`."""

    sound: Side
    suspect: Side
    marks: Array | None
    rtol: float


def agree(x: Array, y: Array, rtol: float) -> bool:
    """Tell whether two arrays have elements, and all of them match."""
    if x.shape != y.shape or not x.size:
        return False
    exact = x.dtype.kind == y.dtype.kind == "i"
    return bool(np.array_equal(x, y) if exact else relative_gaps(x, y).max() <= rtol)
