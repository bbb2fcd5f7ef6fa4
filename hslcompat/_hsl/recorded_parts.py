"""What counts when two recordings of an HSL call are compared."""

from functools import partial
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording.parts import (
    Part,
    Role,
    array_parts,
    finite_magnitudes,
)
from hslcompat._base.recording.snapshot import Passed, Snapshot, matrix_entries, values_of

_ROLES = {
    name: role
    for role, names in {
        Role.INDICES: "ptr row ptrA rowA ptrC rowC perm invp keep%fact_ptr keep%fact_row keep%invp",
        Role.MATRIX: "val valA valC",
        Role.FACTOR: "keep%fact_val",
        Role.VECTORS: "z y b",
    }.items()
    for name in names.split()
}
_LIMITS = {"control%limit_rowA": ("mi35_check_matrix",)} | dict.fromkeys(
    ("control%limit_colC", "control%limit_C"), ("mi35_formC", "mi35_factorize", "mi35_factorizeC")
)


def is_single(before: Snapshot) -> bool:
    return any(values_of(before, name).dtype == "<f4" for name in ("val", "valA", "keep%fact_val"))


def parts(routine: str, before: Snapshot, after: Snapshot | None) -> list[Part]:
    """List the parts going in, or with `after`, coming out."""
    snapshot, found = before if after is None else after, []
    for name, entry in snapshot.items():
        if isinstance(entry, Passed):
            found += _array(routine, before, snapshot, name, entry)
        elif _counts(routine, name):
            found.append(Part(name, name, entry, Role.REALS))
    if after is None:  # A snapshot names these only if they are of the wrong type.
        derived = ["control", "info", *["keep"] * routine.endswith(("ize", "izeC", "ise"))]
        found += [Part(name, name, "the right type") for name in derived if name not in before]
    return found


def _array(
    routine: str, before: Snapshot, snapshot: Snapshot, name: str, entry: Passed
) -> list[Part]:
    role = _ROLES.get(name, Role.REALS)
    if role is not Role.INDICES and is_single(before):  # The routine rounds its other arrays too.
        entry = entry._replace(values=entry.values.astype("<f4", copy=False))
    more: dict[str, Any] = {}
    if role is Role.MATRIX:
        square = name == "valC" or not routine.startswith("mi35") or routine == "mi35_factorizeC"
        more["scale"] = partial(_matrix_scales, snapshot, name.removeprefix("val"), square)
    elif role is Role.FACTOR:
        more["scale"] = partial(_largest, entry.values)
    elif name == "y" and routine.endswith("precondition"):
        more["diagonal"] = partial(_pivots, before)
    elif name == "b":
        more["unused"] = np.flatnonzero(values_of(snapshot, "weight") == 0)
    return array_parts(name, name, entry, role, **more)


def _counts(routine: str, name: str) -> bool:
    """Tell whether a scalar can change a result. A unit only says where the messages go."""
    if name in _LIMITS:
        return routine in _LIMITS[name]
    if name.startswith("control%"):
        return "factorize" in routine and not name.startswith("control%unit_")
    return True


def _matrix_scales(snapshot: Snapshot, suffix: str, square: bool) -> Array | float:
    entries = matrix_entries(snapshot, suffix)
    return 0.0 if entries is None else _entry_scales(*entries, square)


def _entry_scales(row: Array, column: Array, values: Array, square: bool) -> Array:
    """Return for each entry of a matrix the smaller of the scales of its row and its column.

    A scale is the magnitude on the diagonal, or failing that the largest one in the line. Rows and
    columns may have any labels. In a `square` matrix, row k and column k are one line.
    """
    labels = np.concatenate([2 * row.astype(np.int64), 2 * column.astype(np.int64) + (not square)])
    lines = np.unique(labels, return_inverse=True)[1].reshape(2, -1)
    magnitudes, scales = finite_magnitudes(values), np.zeros(labels.size)
    for line in lines:
        np.maximum.at(scales, line, magnitudes)
    diagonal = (lines[0] == lines[1]) & (magnitudes > 0)
    scales[lines[0, diagonal]] = magnitudes[diagonal]
    smaller: Array = scales[lines].min(axis=0)
    return smaller


def _pivots(before: Snapshot) -> Array:
    """Return the pivots of the unscaled matrix, in its own order."""
    ptr, val, invp, scale, d = (
        values_of(before, f"keep%{name}") for name in ("fact_ptr", "fact_val", "invp", "scale", "d")
    )
    pivots = np.zeros(len(invp))
    pivots[invp - 1] = np.square(val[ptr[:-1] - 1] / scale, dtype=float) * (d if len(d) else 1)
    return pivots


def _largest(values: Array) -> float:
    return float(finite_magnitudes(values).max(initial=0))
