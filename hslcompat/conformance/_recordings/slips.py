"""Recognising the usual slips of a port. Each test must explain every difference that it is shown.

A test looks for the slip in `suspect`, and takes `sound` as right. It is tried both ways round.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording.parts import Part, Role
from hslcompat._base.recording.snapshot import Snapshot
from hslcompat.conformance._recordings import transposes
from hslcompat.conformance._recordings.differences import Difference, is_single, was_rounded
from hslcompat.conformance._recordings.evidence import Evidence, Side, agree


class Slip(NamedTuple):
    """The kind of a slip, and a sentence that says what the data show."""

    kind: str
    explanation: str


def _arrays(evidence: Evidence) -> tuple[Array, Array] | None:
    x, y = evidence.sound.part.values, evidence.suspect.part.values
    return (x, y) if evidence.marks is not None and x.shape == y.shape else None


def _zero_based(evidence: Evidence) -> str | None:
    part, pair = evidence.sound.part, _arrays(evidence)
    if part.role is not Role.INDICES or pair is None or abs(step := pair[1][0] - pair[0][0]) != 1:
        return None
    x, y = pair
    if not np.array_equal(x + step, y) or x.min() != 1:
        return None
    how = "less: they count from 0, and must" if step < 0 else "more: they count from 2, and must"
    return f"every value of {part.name} in {evidence.suspect.run} is one {how} count from 1"


def _inverse_permutation(evidence: Evidence) -> str | None:
    name, pair = evidence.sound.part.name, _arrays(evidence)
    if name not in ("perm", "invp") or pair is None:
        return None
    x, y = pair
    if np.array_equal(np.sort(x), np.arange(1, len(x) + 1)) and np.array_equal(
        np.argsort(x) + 1, y
    ):
        return f"{name} in one run is the inverse of the permutation in the other"
    return None


def _moved(name: str, unit: str, step: int, run: str) -> str:
    way = "later" if step > 0 else "earlier"
    return (
        f"the values of {name} lie one {unit} {way} in {run} than in the other: "
        f"element k of a Fortran array is [k - 1] in NumPy, and [k] in a FortranArray"
    )


def _slot_shift(sound: Part, suspect: Part, marks: Array) -> int:
    """Return the step by which values have left their slots, if nothing else differs; or 0."""
    x, y = (dict(enumerate(part.values.tolist())) for part in (sound, suspect))
    left = [k for k in sound.inputs if x.get(k) and x[k] != y[k]]
    for step in (1, -1):
        arrived = [k + step for k in left if k + step in y]
        if (
            all(y[k] == x[k - step] for k in arrived)
            and any(y[k] != x[k] for k in arrived)
            and all(
                y[k] == x.get(k - step, y[k]) or (k in left and y[k] == 0)
                for k in np.flatnonzero(marks).tolist()
            )
        ):
            return step
    return 0


def _shifted_slots(evidence: Evidence) -> str | None:
    sound, suspect, marks, _ = evidence
    if not sound.part.slots or marks is None:
        return None
    step = _slot_shift(sound.part, suspect.part, marks)
    return _moved(sound.part.name, "slot", step, suspect.run) if step else None


def latent_shifts(first: list[Part], second: list[Part]) -> list[Difference]:
    """Find an IPARAM that is shifted and does no harm, as its lengths are enough by chance."""
    found = [part for part in (*first, *second) if part.name == "IPARAM" and part.inputs]
    if len(found) != 2 or len(found[0].values) <= max(found[0].inputs):
        return []
    ours, theirs = found
    marks = np.zeros(len(ours.values), bool)
    marks[ours.inputs] = (ours.values != theirs.values)[ours.inputs]
    if marks.sum() > 1 and (_slot_shift(ours, theirs, marks) or _slot_shift(theirs, ours, marks)):
        return [Difference(ours, theirs, marks)]
    return []


def _shifted_array(evidence: Evidence) -> str | None:
    """One wrong element at the end of a constant array is no shift, so two must differ."""
    part, pair, marks = evidence.sound.part, _arrays(evidence), evidence.marks
    if part.slots or pair is None or marks is None or np.count_nonzero(marks) < 2:
        return None
    x, y = (values[:, marks.any(axis=0)] if values.ndim == 2 else values for values in pair)
    for step, (old, new) in {1: (x[:-1], y[1:]), -1: (x[1:], y[:-1])}.items():
        if agree(old, new, evidence.rtol) and (old != old[:1]).any():
            return _moved(part.name, "place", step, evidence.suspect.run)
    return None


def _single_precision(evidence: Evidence) -> str | None:
    name, run = evidence.sound.part.name, evidence.suspect.run
    x, y = evidence.sound.part.values, evidence.suspect.part.values
    if is_single(y) and isinstance(x, np.ndarray) and not is_single(x):
        return f"{name} is an array of float32 in {run}, and of double precision in the other"
    if isinstance(x, float) and isinstance(y, float):
        x, y = np.array([x]), np.array([y])
    elif _arrays(evidence) and x.dtype.kind == y.dtype.kind == "f":
        x, y = x[evidence.marks], y[evidence.marks]
    else:
        return None
    if was_rounded(y, x) or _computed_in_single(y, x):
        return (
            f"{name} has passed through single precision in {run}: look for float32, "
            "a REAL variable, or a Fortran constant such as 0.1 that lacks its D0"
        )
    return None


def _computed_in_single(x: Array, y: Array) -> bool:
    """Tell whether x has many long values that fit single precision, near those of y that don't."""
    single = x.astype(np.float32)
    long = np.unique(single[single.view(np.uint32) & 0xFFF != 0])
    fits = np.array_equal(single, x) and not np.array_equal(y.astype(np.float32), y)
    return bool(fits and len(long) >= 4 and abs(x - y).max() <= 1e-5 * abs(y).max())


def is_of_single_size(difference: Difference) -> bool:
    """Tell whether two arrays differ as little as single precision would make them."""
    x, y, marks = difference.first.values, difference.second.values, difference.marks
    if marks is None or not x.dtype == y.dtype == "<f8":
        return False
    scale = abs(x).max() if difference.first.role is Role.VECTORS else abs(x[marks])
    return bool(np.all(abs(x - y)[marks] < 2 * np.finfo(np.float32).eps * scale))


_TESTS: list[tuple[str, Callable[[Evidence], str | None]]] = [
    ("off by one", _zero_based),
    ("shifted by a slot", _shifted_slots),
    ("transposed", transposes.block_by_rows),
    ("transposed", transposes.triangles_exchanged),
    ("transposed", transposes.blocks_reversed),
    ("transposed", transposes.matrix_by_rows),
    ("single precision", _single_precision),
    ("inverse permutation", _inverse_permutation),
    ("off by one", _shifted_array),
]


def _slips(
    difference: Difference,
    snapshots: tuple[Snapshot, Snapshot],
    parts: list[dict[str, Part]],
    rtol: float,
) -> Iterator[Slip]:
    runs, pair = ("the first run", "the second run"), (difference.first, difference.second)
    sides = list(map(Side, runs, pair, snapshots, parts))
    for kind, test in _TESTS:
        for sound, suspect in (sides, sides[::-1]):
            if explanation := test(Evidence(sound, suspect, difference.marks, rtol)):
                yield Slip(kind, explanation)


def diagnose(
    differences: list[Difference],
    snapshots: tuple[Snapshot, Snapshot],
    parts: tuple[list[Part], list[Part]],
    rtol: float,
) -> tuple[Difference, Slip | None]:
    """Return the first difference going in that a slip explains, or else the very first."""
    named = [{part.name: part for part in side} for side in parts]
    for difference in differences:
        if slip := next(_slips(difference, snapshots, named, rtol), None):
            return difference, slip
    return differences[0], None
