"""A keep in a recording: its arrays, and the checks that make them safe for the kernels again."""

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording.snapshot import Snapshot, integers, reals, values_of
from hslcompat._hsl.types import Keep

NO_FACTOR, A_FACTOR = "no factor", "a factor"
_COMPONENTS = ("fact_ptr", "fact_row", "fact_val", "invp", "scale", "d")


def take_keep(keep: Keep) -> Snapshot:
    factor = keep._factor
    if factor is None:
        return {"keep": NO_FACTOR}
    n, entries = factor.n, factor.nnz
    return {
        "keep": A_FACTOR,
        "keep%invp": integers(factor.invp, n),
        "keep%scale": reals(factor.scale, n),
        "keep%fact_ptr": integers(factor.ptr, n + 1),
        "keep%fact_row": integers(factor.row, entries),
        "keep%fact_val": reals(factor.val, entries),
        **({} if factor.d is None else {"keep%d": reals(factor.d, n)}),
    }


class KeepBuilder:
    """Makes the keeps of a replay. Successive calls on one factor share its keep."""

    def __init__(self) -> None:
        self._last: tuple[list[Array], Keep] | None = None

    def build(self, kind: type[Keep], snapshot: Snapshot) -> Keep:
        """Return the keep in a snapshot. Raise `ValueError` if its arrays make no factor."""
        if snapshot.get("keep") != A_FACTOR:
            return kind()
        names = _COMPONENTS if hasattr(kind, "d") else _COMPONENTS[:-1]
        stored = [values_of(snapshot, f"keep%{name}") for name in names]
        if not (self._last and list(map(id, stored)) == list(map(id, self._last[0]))):
            self._last = stored, kind._from_arrays(*_checked(*stored), unit_error=-1)
        return self._last[1]


def _checked(ptr: Array, row: Array, val: Array, invp: Array, *vectors: Array) -> list[Array]:
    """Return copies in the kernels' types, once every subscript is known to be in range."""
    n = len(invp)
    sound = (
        n > 0
        and {array.dtype.kind for array in (ptr, row, invp)} == {"i"}
        and {array.dtype for array in (val, *vectors)} in ({np.dtype("<f4")}, {np.dtype("<f8")})
        and {len(ptr) - 1, *map(len, vectors)} == {n}
        and ptr[0] == 1
        and (ptr[1:] > ptr[:-1]).all()
        and len(row) == len(val) == ptr[n] - 1
        and 1 <= row.min() <= row.max() <= n
        and np.array_equal(np.sort(invp), np.arange(1, n + 1))
    )
    if not sound:
        raise ValueError("the arrays of keep do not make a factor")
    real = val.dtype.type
    types: list[type] = [np.int64, np.int32, real, np.int32, *[real] * len(vectors)]
    arrays = ptr, row, val, invp, *vectors
    return [np.array(array, dtype) for array, dtype in zip(arrays, types, strict=True)]
