"""The parts of a recorded call that count in a comparison, and what a library tells about them."""

import enum
import importlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording.snapshot import Entry, Passed, Snapshot

# The modules that have recorded routines, and the module that knows their arguments.
LIBRARIES = {
    "hslcompat.mi28": "hslcompat._hsl.extents",
    "hslcompat.mi30": "hslcompat._hsl.extents",
    "hslcompat.mi35": "hslcompat._hsl.extents",
    "cxmlcompat.symmetric": "cxmlcompat._calls.extents",
    "cxmlcompat.unsymmetric": "cxmlcompat._calls.extents",
}


class Role(enum.Enum):
    """What the elements of a part are, which decides how they are compared."""

    INTEGERS = enum.auto()
    INDICES = enum.auto()
    REALS = enum.auto()
    MATRIX = enum.auto()
    FACTOR = enum.auto()
    VECTORS = enum.auto()  # one right side or solution, or one in each column
    BOUNDS = enum.auto()  # estimates of rounding errors


class Part(NamedTuple):
    """An argument, a component of one, or a property such as its size.

    Attributes
    ----------
    name, argument
        The part as Fortran would write it, and the key of its argument in a snapshot.
    values
        An array with Fortran's subscripts less one, or a scalar entry.
    unused
        The positions that do not count, unless they do in the other run. A scalar's is 0.
    scale
        Gives, for each element, the magnitude beside which it may be rounding error.
    diagonal
        For a solution, gives about the diagonal of the matrix that was solved with.
    slots, inputs
        In IPARAM and RPARAM, the name of each position, and those that the caller must set.
    """

    name: str
    argument: str
    values: Any
    role: Role = Role.INTEGERS
    unused: Sequence[int] | Array = ()
    scale: Callable[[], Array | float] | None = None
    diagonal: Callable[[], Array] | None = None
    slots: Sequence[str] = ()
    inputs: Sequence[int] = ()


class Extents(Protocol):
    """What a library knows about the arguments of one routine."""

    def going_in(self, given: dict[str, Any]) -> Snapshot:
        """Take what the routine will read, and the size and type of its other arrays."""

    def coming_out(self, given: dict[str, Any], before: Snapshot, result: Any) -> Snapshot:
        """Take what the routine wrote."""

    def parts(self, before: Snapshot, after: Snapshot | None = None) -> list[Part]:
        """List what counts going in, or with `after`, coming out."""

    def is_single(self, before: Snapshot) -> bool:
        """Tell whether the call works in single precision."""

    def arguments(self, before: Snapshot, after: Snapshot) -> dict[str, Any] | None:
        """Make the arguments again, or return None if the snapshots cannot reproduce the call."""


def extents_of(routine: Callable[..., Any]) -> Extents:
    extents: Extents = importlib.import_module(LIBRARIES[routine.__module__]).find_extents(routine)
    return extents


def lower_limit(name: str, argument: str, value: Entry, least: int) -> Part:
    """Make the part for a size, which counts only if it is too small."""
    enough = isinstance(value, int) and value >= least
    return Part(name, argument, value, unused=(0,) if enough else ())


def array_parts(name: str, argument: str, entry: Entry, role: Role, **more: Any) -> list[Part]:
    """Make the parts for an array: its size and its values, unless the routine needs none."""
    if not isinstance(entry, Passed):
        return [Part(name, argument, entry)]
    if not entry.needs:
        return []
    size = lower_limit(f"SIZE({name})", argument, entry.size, entry.needs)
    return [size, Part(name, argument, entry.values, role, **more)]


def finite_magnitudes(values: Array) -> Array:
    """Return |values| in double precision, with 0 for NaN and infinity."""
    magnitudes = np.abs(values, dtype=np.float64)
    magnitudes[~np.isfinite(magnitudes)] = 0
    return magnitudes
