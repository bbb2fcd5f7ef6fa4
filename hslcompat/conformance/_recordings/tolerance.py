"""When two reals count as the same.

Going in, x and y are the same if |x - y| <= rtol max(|x|, |y|) + drift * scale.

The scale is what cancellation may have left an element from. In a matrix it is a hundredth of the
smaller scale of the entry's row and column, so that a small entry of a badly scaled matrix keeps
its weight. In a vector it is the largest magnitude that the argument has had so far, since a
residual keeps the rounding errors of the first one however far it falls. A residual b - Ax also
has those of the terms A(i,i) x(i), which are far larger than b if A is ill-conditioned. So the
scale is a tenth of the largest such term of an earlier solution, up to `_MOST_CANCELLATION` times.

The drift is rtol / 100 to begin with. An iteration magnifies rounding errors step by step, as when
it normalizes a falling residual, whereas a slip arrives at once. So the drift is `_GROWTH` times
the largest scaled difference between the vectors of the last few calls, if that is more. It stops
at `_MOST_DRIFT` for a vector, and at the square root of rtol for anything else.

Coming out, the same code has run on both sides. After identical inputs the tolerance is rtol.
Otherwise it is the square root of rtol or the drift, which leaves room for the condition number.
"""

from collections import deque
from collections.abc import Hashable

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording.parts import Part, Role, finite_magnitudes

DOUBLE_RTOL, SINGLE_RTOL = 1e-10, 1e-3
_GROWTH, _CALLS_REMEMBERED, _MOST_DRIFT = 1e3, 3, 1e-2
_MOST_CANCELLATION = 1e4


class Closeness:
    """The tolerance of one comparison, which follows its calls in order.

    Attributes
    ----------
    rtol : float
        That of the present call.
    largest_gap : float
        The largest scaled difference between two vectors so far.
    drifting_since : int or None
        The call from which rounding errors have grown gradually, if they have grown large.
    """

    def __init__(self, rtol: float | None) -> None:
        self._chosen = rtol
        self._peaks: dict[Hashable, Array] = {}
        self._gaps: deque[float] = deque([0.0], _CALLS_REMEMBERED + 1)
        self._last_quiet, self.largest_gap = 0, 0.0
        self.drifting_since: int | None = None

    def start_call(self, number: int, single: bool) -> None:
        self.rtol = rtol = self._chosen or (SINGLE_RTOL if single else DOUBLE_RTOL)
        self._loose = max(rtol, rtol**0.5)
        self._gaps.append(0.0)
        self._gap_before = max(self._gaps)
        if self._gap_before <= rtol / 100:
            self._last_quiet = number
        self.drifting_since = self._last_quiet if self._gap_before > self._loose else None

    def vector_scale(self, stream: Hashable, part: Part, going_in: bool) -> Array:
        """Return the scale of each column, and take note of these vectors for later calls."""
        vectors = part.values
        peak = self._peak((stream, part.name, going_in), vectors)
        if part.diagonal:
            self._peak(stream, (part.diagonal() * vectors.T).T)
        terms = self._peaks.get((stream, vectors.shape), 0.0) if going_in else 0.0
        scale: Array = np.maximum(peak, np.minimum(terms / 10, _MOST_CANCELLATION * peak))
        return scale

    def _peak(self, stream: Hashable, vectors: Array) -> Array:
        """Return the largest magnitude of each column so far, these vectors included."""
        key, peak = (stream, vectors.shape), finite_magnitudes(vectors).max(axis=0)
        self._peaks[key] = peak = np.maximum(self._peaks.get(key, 0.0), peak)
        return peak

    def _drift(self, gap: float, role: Role) -> float:
        most = max(self._loose, _MOST_DRIFT) if role is Role.VECTORS else self._loose
        return min(max(_GROWTH * gap, self.rtol / 100), most)

    def exceeded(
        self, part: Part, other: Array, peak: Array | None, same_inputs: bool | None
    ) -> Array:
        """Mark the elements that are too far apart. `same_inputs` is None going in."""
        size = np.maximum(finite_magnitudes(part.values), finite_magnitudes(other))
        gap, scale = gaps(part.values, other), part.scale() if part.scale else 0.0
        if peak is not None:
            scale = size.max(axis=0) if same_inputs else np.maximum(peak, size.max(axis=0))
        if part.role is Role.BOUNDS:
            allowed = self.rtol + 0.9 * size  # a factor of 10
        elif same_inputs is None:
            floor = np.maximum(size, scale / 100 if part.role is Role.MATRIX else scale)
            allowed = self.rtol * size + self._drift(self._gap_before, part.role) * floor
        else:
            loose = max(self._loose, self._drift(max(self._gaps), part.role))
            allowed = (self.rtol if same_inputs else loose) * np.maximum(size, scale)
        if peak is not None:
            gap[[k for k in part.unused if k < len(gap)]] = 0
            self._gaps[-1] = max(self._gaps[-1], float(np.where(gap, gap / scale, 0).max()))
            self.largest_gap = max(self.largest_gap, self._gaps[-1])
        marks: Array = gap > allowed
        return marks


def gaps(x: Array, y: Array) -> Array:
    """Return |x - y|. NaN matches NaN and an infinity itself, and nothing else is near them."""
    gap: Array = np.abs(np.subtract(x, y, dtype=np.float64))
    gap[np.isnan(gap)] = np.inf
    gap[(x == y) | (np.isnan(x) & np.isnan(y))] = 0
    return gap


def relative_gaps(x: Array, y: Array) -> Array:
    gap = gaps(x, y)
    return np.where(gap == 0, 0.0, gap / np.maximum(finite_magnitudes(x), finite_magnitudes(y)))
