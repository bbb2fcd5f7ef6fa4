"""The argument `orient`, which chooses op(A): A itself, its transpose or its adjoint."""

from typing import Any

from hslcompat._base.arguments import integer
from hslcompat.elemental._parallel.team import Team
from hslcompat.elemental._problem.operands import Operand

NORMAL, TRANSPOSE, ADJOINT = range(3)


def check_orient(orient: Any, team: Team) -> None:
    if integer("orient", orient) not in (NORMAL, TRANSPOSE, ADJOINT):
        raise ValueError(f"orient must be NORMAL, TRANSPOSE or ADJOINT, not {orient}")
    team.agree("orient", orient)


def oriented_share(A: Operand, orient: int) -> Any:
    """op of this rank's share, which may be in the same storage."""
    share = A.local if orient == NORMAL else A.local.T
    return share.conj() if orient == ADJOINT and A.dtype.kind == "c" else share


def transposed(A: Operand, orient: int) -> Any:
    """The transpose or adjoint, as an array or a container like A, only to be read. Collective."""
    share = oriented_share(A, orient)
    if not A.is_container:
        return share
    flipped = A.value._blank(0, 0)
    if A.team.size == 1:
        flipped._reset(*share.shape, flipped._in_storage_form(share))
    else:
        flipped._reset(*A.shape[::-1])
        flipped._add_block(share, A.value._columns.indices(), A.value._rows.indices())
    return flipped
