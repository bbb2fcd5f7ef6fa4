"""Finding the elements in which the parts of two calls differ."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording.parts import Part, Role
from hslcompat.conformance._recordings.tolerance import Closeness, relative_gaps

_EXACT = (Role.INTEGERS, Role.INDICES)


class Difference(NamedTuple):
    """Two parts that differ.

    `marks` shows where, if the elements of two arrays differ. If it is None, the parts differ as
    wholes: they are scalars, or arrays of different types or sizes.
    """

    first: Part
    second: Part
    marks: Array | None = None

    @property
    def place(self) -> tuple[int, ...]:
        """The first marked element in Fortran's order, counted from 0."""
        if self.marks is None:
            return ()
        position = np.argmax(self.marks.ravel("F"))
        return tuple(map(int, np.unravel_index(position, self.marks.shape, order="F")))

    @property
    def label(self) -> str:
        subscripts = ",".join(str(k + 1) for k in self.place)
        return f"{self.first.name}({subscripts})" if subscripts else self.first.name

    @property
    def slot(self) -> str | None:
        return self.first.slots[self.place[0]] if self.first.slots and self.place else None

    def shown(self) -> list[Any]:
        """Return the two values, or words for what is no number."""
        return [_shown(part.values, self.place) for part in (self.first, self.second)]


def _shown(values: Any, place: tuple[int, ...]) -> Any:
    if values is None:
        return "absent"
    if not isinstance(values, np.ndarray):
        return values if isinstance(values, int | float | str) else "an array"
    if place:
        return values[place].item()
    length = f"{values.size} " if values.size else ""
    return f"an array of {length}{values.dtype.name} values"


def is_single(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype == "<f4"


def was_rounded(x: Array, y: Array) -> bool:
    """Tell whether x is y rounded to single precision. A short number like 0.5 proves nothing."""
    rounded = y.astype(np.float32)
    long = rounded.view(np.uint32) & 0xFFF != 0
    return bool(np.array_equal(x, rounded) and (long & (x != y)).any())


class Matcher:
    """Compares the calls of two runs in order.

    Attributes
    ----------
    tolerated : Difference or None
        The largest relative difference that the inputs of the present call were allowed.
    is_exact : bool
        Whether everything so far was equal.
    """

    def __init__(self, rtol: float | None) -> None:
        self.closeness, self.is_exact = Closeness(rtol), True
        self._passed: dict[Hashable, tuple[Array, Array, bool]] = {}

    def start_call(self, number: int, stream: Hashable, single: bool) -> None:
        """Begin a call. Those with the same `stream` share the scales of their vectors."""
        self.closeness.start_call(number, single)
        self._stream, self._same_inputs, self._largest = stream, True, 0.0
        self.tolerated: Difference | None = None

    def differences(
        self, first: list[Part], second: list[Part], going_in: bool
    ) -> list[Difference]:
        """Compare the parts that both calls have."""
        self._going_in, others = going_in, {part.name: part for part in second}
        found = (self._compare(part, others[part.name]) for part in first if part.name in others)
        return [difference for difference in found if difference is not None]

    def _compare(self, first: Part, second: Part) -> Difference | None:
        x, y = first.values, second.values
        if isinstance(x, np.ndarray) and isinstance(y, np.ndarray):
            if x.shape != y.shape:
                return _compare_lengths(first, second)
            if found := self._compare_arrays(first, second):
                return found
            same = is_single(x) == is_single(y)
        elif isinstance(x, np.ndarray) or isinstance(y, np.ndarray):
            same = False
        elif isinstance(x, float) and isinstance(y, float) and x != y:
            pair = [part._replace(values=np.array([part.values])) for part in (first, second)]
            same = self._compare_arrays(pair[0], pair[1]) is None
        else:
            same = x == y or bool(first.unused and second.unused)
        return None if same else Difference(first, second)

    def _compare_arrays(self, first: Part, second: Part) -> Difference | None:
        """A matrix or a factor comes back at each solve as the same object, and is judged once."""
        x, y = first.values, second.values
        key, peak = (id(x), id(y), len(first.unused)), None
        if first.role is Role.VECTORS and x.size:
            peak = self.closeness.vector_scale(self._stream, first, self._going_in)
        elif key in self._passed:
            self._note(self._passed[key][2])
            return None
        marks = _unequal(first, second)
        equal = not marks.any()
        if not equal and first.role not in _EXACT:
            marks = self._beyond_tolerance(first, second, marks, peak)
        if not equal and marks.any():
            return Difference(first, second, marks)
        self._note(equal)
        if peak is None and not (x.flags.writeable or y.flags.writeable or first.slots):
            self._passed[key] = x, y, equal
        return None

    def _note(self, equal: bool) -> None:
        self.is_exact &= equal
        self._same_inputs &= equal or not self._going_in

    def _beyond_tolerance(
        self, first: Part, second: Part, unequal: Array, peak: Array | None
    ) -> Array:
        x, y = first.values, second.values
        same_inputs = None if self._going_in else self._same_inputs
        marks: Array = unequal & self.closeness.exceeded(first, y, peak, same_inputs)
        if not self._going_in:
            return marks
        relative = np.where(unequal, relative_gaps(x, y), 0.0)
        beyond: Array = relative > self.closeness.rtol
        if was_rounded(x[beyond], y[beyond]) or was_rounded(y[beyond], x[beyond]):
            return beyond  # No scale excuses this.
        if (largest := relative.max()) > self._largest:
            self._largest, self.tolerated = largest, Difference(first, second, relative == largest)
        return marks


def _unequal(first: Part, second: Part) -> Array:
    """Mark the elements that count and are not equal. NaN equals NaN."""
    x, y = first.values, second.values
    marks: Array = x != y
    if marks.any():
        marks &= (x == x) | (y == y)
        unused = np.intersect1d(first.unused, second.unused).astype(np.intp)
        marks[unused[unused < len(marks)]] = False
    return marks


def _compare_lengths(first: Part, second: Part) -> Difference:
    """Name the first element that differs in integer arrays of different lengths, if one does."""
    x, y = first.values, second.values
    if x.ndim == y.ndim == 1 and first.role is Role.INDICES:
        length = min(len(x), len(y))
        if (marks := x[:length] != y[:length]).any():
            return Difference(first, second, marks)
    return Difference(first, second)
