"""The two rank conditions: their tolerance, and the errors that name a breach."""

import math
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from hslcompat._base.arrays import Array
from hslcompat.elemental._parallel.team import Team

_NAMED = 8  # indices listed in a message
_NEGLIGIBLE = 1e-3  # an entry of a null vector below this share of the largest is not named


def rank_tolerance(data: np.dtype[Any], arithmetic: np.dtype[Any], size: int) -> float:
    """The singular value that counts as zero in a scaled matrix whose longer side is `size`.

    It covers the rounding of the data, and that of sums of `size` terms.
    """
    rounded_data = 16 * float(np.finfo(data).eps)
    return max(rounded_data, 2 * math.sqrt(size) * float(np.finfo(arithmetic).eps))


def _name(noun: str, vector: Array, indices: Array, team: Team) -> str:
    """Say where a vector is large, as in "rows 1, 4". `indices` number this rank's entries."""
    sizes = np.abs(vector).astype(np.float64)
    ours = indices[sizes > _NEGLIGIBLE * team.max(sizes.max(initial=0))]
    count = int(team.sum(len(ours)))
    first = np.sort(np.concatenate(team.allgather(ours[:_NAMED])))[:_NAMED]
    more = f" and {count - _NAMED} more" if count > _NAMED else ""
    return f"{noun}{'s' * (count > 1)} {', '.join(map(str, first))}{more}"


def require_nonzero_rows(norms: Array, indices: Array, team: Team) -> None:
    if team.sum(np.count_nonzero(norms == 0)):
        rows = _name("row", norms == 0, indices, team)
        raise LinAlgError(f"B does not have full row rank: it is zero in {rows}")


def require_nonzero_columns(norms: Array, indices: Array, team: Team) -> None:
    if team.sum(np.count_nonzero(norms == 0)):
        columns = _name("column", norms == 0, indices, team)
        raise LinAlgError(f"[A; B] does not have full column rank: it is zero in {columns}")


def dependent_rows(y: Array, D: Array, indices: Array, team: Team, tolerance: float) -> LinAlgError:
    """The error for a unit vector y with Bᴴy = 0. The constraints can hold only if Dᴴy = 0."""
    D = D / np.maximum(team.max(np.abs(D).max(axis=0, initial=0)), np.finfo(D.dtype).tiny)
    clash = np.abs(team.sum(y.conj() @ D)).max(initial=0) > math.sqrt(tolerance)
    verdict = (
        "D makes these constraints contradictory"
        if clash
        else "these constraints are redundant, so drop one that follows from the others"
    )
    rows = _name("row", y, indices, team)
    return LinAlgError(
        f"B does not have full row rank: {rows} are linearly dependent to working precision; "
        f"{verdict}"
    )


def dependent_columns(x: Array, indices: Array, team: Team) -> LinAlgError:
    """The error for a vector x with Ax = 0 and Bx = 0."""
    columns = _name("column", x, indices, team)
    return LinAlgError(
        f"[A; B] does not have full column rank: a combination of {columns} "
        "vanishes to working precision, so X is not unique; add a constraint or drop an unknown"
    )
