"""The two rank conditions: their tolerance, and the errors that name a breach."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError

from hslcompat._base.arrays import Array
from hslcompat.elemental._parallel.team import SERIAL, Team

ROW_DEFECT = "B does not have full row rank"
COLUMN_DEFECT = "[A; B] does not have full column rank"
CONTRADICTION = "the constraints are contradictory"
_DROP = 'pass redundant="drop" to LSE in Python'
_NAMED = 8  # indices listed in a message
_NEGLIGIBLE = 1e-3  # an entry of a null vector below this share of the largest is not named
_ROUNDING = 1e-6  # the same in a contradiction, to which a row of little weight may be the key


@lru_cache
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
    if team.sum(len(norms) - np.count_nonzero(norms)):
        rows = _name("row", norms == 0, indices, team)
        raise LinAlgError(f"{ROW_DEFECT}: it is zero in {rows}; if D is zero there too, {_DROP}")


def require_nonzero_columns(norms: Array, indices: Array, team: Team) -> None:
    if team.sum(len(norms) - np.count_nonzero(norms)):
        columns = _name("column", norms == 0, indices, team)
        raise LinAlgError(f"{COLUMN_DEFECT}: it is zero in {columns}")


def dependent_rows(y: Array, D: Array, indices: Array, team: Team, tolerance: float) -> LinAlgError:
    """The error for a unit vector y with Bᴴy = 0. The constraints can hold only if Dᴴy = 0."""
    D = D / np.maximum(team.max(np.abs(D).max(axis=0, initial=0)), np.finfo(D.dtype).tiny)
    clash = np.abs(team.sum(y.conj() @ D)).max(initial=0) > math.sqrt(tolerance)
    verdict = (
        "D makes these constraints contradictory"
        if clash
        else "these constraints are redundant, so drop one that follows from the others, "
        f"or {_DROP}"
    )
    rows = _name("row", y, indices, team)
    return LinAlgError(
        f"{ROW_DEFECT}: {rows} are linearly dependent to working precision; {verdict}"
    )


def without_constraints(message: str, name: str) -> str:
    """Restate a rank defect for a lone matrix of this name, less the advice on constraints."""
    if message.startswith(COLUMN_DEFECT):
        return name + message.removeprefix("[A; B]")
    return name + message.removeprefix("B").partition(";")[0]


def contradictory_rows(y: Array, missed: Array, side: int, sides: int) -> LinAlgError:
    """The error for dropped rows that X has `missed`. Bᵀy = 0 shows how the first one follows."""
    involved = np.abs(y) > _ROUNDING * np.abs(y).max()
    rows = _name("row", involved, np.arange(len(y)), SERIAL)
    where = f"column {side} of D" if sides > 1 else "D"
    cause = (
        f"{rows} of B are linearly dependent to working precision, but not in {where}"
        if np.count_nonzero(involved) > 1
        else f"B is zero in {rows}, but {where} is not"
    )
    unmet = _name("row", np.ones(len(missed)), missed, SERIAL)
    return LinAlgError(f"{CONTRADICTION}: {cause}; a solution of the others misses {unmet}")


def unmet_rows(unmet: Array) -> LinAlgError:
    """The error for an X that is too inaccurate to check the dropped rows against."""
    rows = _name("row", unmet, np.arange(len(unmet)), SERIAL)
    return LinAlgError(
        f"the refinement did not converge: X still misses {rows} of B, so the dropped rows cannot "
        "be checked; pass ctrl=None, or data in double precision"
    )


def nearly_dependent_rows(y: Array, indices: Array) -> LinAlgError:
    """The error for a y with a Bᵀy that is too large to drop a row and too small to keep all."""
    rows = _name("row", y, indices, SERIAL)
    return LinAlgError(
        f"{ROW_DEFECT}: {rows} are so nearly dependent that they can be neither dropped nor "
        "solved in this precision; remove or restate one of them"
    )


def dependent_columns(x: Array, indices: Array, team: Team) -> LinAlgError:
    """The error for a vector x with Ax = 0 and Bx = 0."""
    columns = _name("column", x, indices, team)
    return LinAlgError(
        f"{COLUMN_DEFECT}: a combination of {columns} "
        "vanishes to working precision, so X is not unique; add a constraint or drop an unknown"
    )
