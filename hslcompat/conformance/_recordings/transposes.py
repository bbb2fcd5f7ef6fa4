"""The tests for a transposed block or matrix, as `slips` applies them."""

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording.snapshot import Passed, count, matrix_entries, values_of
from hslcompat.conformance._recordings.evidence import Evidence, Side, agree

_SHARED_MODE = 3


def block_by_rows(evidence: Evidence) -> str | None:
    """B, X or BX has a right side in each row."""
    sound, suspect, _, rtol = evidence
    argument, name = sound.part.argument, sound.part.argument.upper()
    entry = suspect.snapshot.get(argument)
    if argument not in ("b", "x", "bx") or name not in sound.parts or not isinstance(entry, Passed):
        return None
    n, nbx = count(sound.snapshot["n"]), count(sound.snapshot["nbx"])
    block, stride = sound.parts[name].values, count(suspect.snapshot["ld" + argument])
    if min(n, nbx) < 2 or not isinstance(block, np.ndarray):
        return None
    if block.size:
        by_rows = any(
            agree(block, entry.values[np.add.outer(step * np.arange(n), np.arange(nbx))], rtol)
            for step in (nbx, stride)
            if step >= nbx and step * (n - 1) + nbx <= len(entry.values)
        )
    else:  # an output, which has only its shape to show
        by_rows = entry.rows == nbx < n <= entry.size // nbx
    if by_rows:
        return (
            f"{name} is transposed in {suspect.run}: it must have the shape (LD{name}, NBX), "
            "with one vector in each column, or be flat in column-major order"
        )
    return None


def _off_diagonal(side: Side, name: str, pointers: str) -> tuple[Array, Array]:
    values, ptr = values_of(side.snapshot, name), values_of(side.snapshot, pointers)
    diagonal = ptr[: count(side.snapshot["n"])] - 1
    return ptr, np.delete(values, diagonal[(diagonal >= 0) & (diagonal < len(values))])


def triangles_exchanged(evidence: Evidence) -> str | None:
    """AU holds what AL should, and AL what AU should."""
    sound, suspect, _, rtol = evidence
    both = "al" in sound.snapshot and "al" in suspect.snapshot
    if sound.part.argument not in ("nau", "iaudiag", "au", "al") or not both:
        return None
    upper, lower = ("au", "iaudiag"), ("al", "ialdiag")
    for own, other in ((upper, lower), (lower, upper)):
        (ptr, x), (other_ptr, y) = _off_diagonal(sound, *own), _off_diagonal(suspect, *other)
        if not (np.array_equal(ptr, other_ptr) and (agree(x, y, rtol) or len(x) == len(y) == 0)):
            return None
    # If the values are symmetric, only a diagonal that has moved to AL shows an exchange.
    (_, x), (_, y) = _off_diagonal(sound, *upper), _off_diagonal(sound, *lower)
    moved = agree(values_of(sound.snapshot, "au"), values_of(suspect.snapshot, "al"), rtol)
    if (agree(x, y, rtol) or len(x) == len(y) == 0) and not moved:
        return None
    return (
        "AU and AL are exchanged in one run: AU holds the upper triangle by columns, with the "
        "diagonal, and AL the lower one by rows"
    )


def blocks_reversed(evidence: Evidence) -> str | None:
    """In storage mode 3, each block has its column before its row."""
    sound, suspect, marks, rtol = evidence
    if sound.part.argument != "au" or marks is None or "nal" not in sound.snapshot:
        return None
    ptr, (idefault, istore) = (
        values_of(sound.snapshot, "iaudiag"),
        sound.parts["IPARAM"].values[6:8],
    )
    if not idefault or istore != _SHARED_MODE or len(sound.part.values) != ptr[-1]:
        return None
    lengths, place = np.diff(ptr, prepend=0), np.arange(ptr[-1])
    half, to_diagonal = np.repeat(lengths // 2, lengths), np.repeat(ptr - 1, lengths) - place
    mirror = place + np.where(to_diagonal > half, half, np.where(to_diagonal > 0, -half, 0))
    if (lengths % 2).all() and agree(sound.part.values[mirror], suspect.part.values, rtol):
        return (
            "AU holds the transposed matrix in one run: in storage mode 3, block j holds row j "
            "first, then column j, and then A(j,j)"
        )
    return None


def matrix_by_rows(evidence: Evidence) -> str | None:
    """ptr, row and val hold the matrix by rows, of which the routine has read the first n."""
    sound, suspect, _, rtol = evidence
    argument = sound.part.argument
    if argument[:3] not in ("ptr", "row", "val"):
        return None
    right, wrong = (matrix_entries(side.snapshot, argument[3:]) for side in (sound, suspect))
    if right is None or wrong is None:
        return None
    read = right[0] <= count(suspect.snapshot["n"])
    right = right[1][read], right[0][read], right[2][read]
    order, other = np.lexsort(right[:2]), np.lexsort(wrong[:2])
    if not all(agree(x[order], y[other], rtol) for x, y in zip(right, wrong, strict=True)):
        return None
    if np.array_equal(right[0], right[1]):  # a diagonal, which is its own transpose
        return None
    m, n = count(sound.snapshot.get("m")), count(sound.snapshot["n"])
    rectangular = "weight" in sound.snapshot
    if not (m >= n if rectangular else (right[0] <= right[1]).all()):
        return None  # The sound run's matrix must be tall, or a lower triangle.
    return (
        f"the matrix is given by rows in {'one run' if rectangular and m == n else suspect.run}: "
        "ptr, row and val must hold it by columns, as SciPy's CSC format does"
    )
