"""The arguments of a call: their ranks, their checks, and the forms that the methods take."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Array
from hslcompat.elemental._matrices.arrays import as_matrix, common_type
from hslcompat.elemental._matrices.containers import (
    Container,
    DistMatrix,
    DistMultiVec,
    Distributed,
    DistSparseMatrix,
)
from hslcompat.elemental._matrices.row_block import RowBlock
from hslcompat.elemental._parallel.team import SERIAL, Team

_SHORT = 2**16  # A longer array is first tested by its sum, which needs no memory.


def team_among(*values: Any) -> Team:
    """The ranks of the first argument that has several."""
    for value in values:
        if type(value) is not np.ndarray and isinstance(value, Container) and value._team.size > 1:
            return value._team
    return SERIAL


def container(name: str, value: Any) -> Container:
    if not isinstance(value, Container):
        raise TypeError(f"{name} must be one of Elemental's containers, not {type(value).__name__}")
    return value


class Operand:
    """A container or an array, read as a matrix. `local` is this rank's share, and is only read."""

    def __init__(self, name: str, value: Any, team: Team) -> None:
        self.name, self.value, self.team = name, value, team
        if team.size > 1 and not (isinstance(value, Distributed) and team.same_as(value._team)):
            raise TypeError(
                f"{name} must be distributed over the same ranks as the other arguments"
            )
        self.shape: tuple[int, int]
        self.layout = None
        self.is_container = type(value) is not np.ndarray and isinstance(value, Container)
        if self.is_container:
            value._require_ready(name)
            self.local, self.shape = value._local, value._shape
            self.layout = value._layout if isinstance(value, DistMatrix) else None
        else:
            self.local = as_matrix(name, value)
            self.shape = self.local.shape
        self.dtype: np.dtype[Any] = self.local.dtype
        self.is_sparse = not isinstance(self.local, np.ndarray)
        if team.size > 1:
            signature = type(value).__name__, self.shape, self.dtype.name, self.layout
            team.agree(f"the kind, shape and type of {name}", signature)

    def require_finite(self) -> None:
        values = self.local.data if self.is_sparse else self.local
        if values.size > _SHORT and np.isfinite(values.sum()):
            return
        if np.count_nonzero(np.isfinite(values)) == values.size:
            return
        listed = sp.coo_array(self.local) if self.is_sparse else None
        if listed is None:
            i, j = np.argwhere(~np.isfinite(values))[0]
        else:
            first = np.argmin(np.isfinite(listed.data))
            i, j = listed.row[first], listed.col[first]
        if self.is_container:
            i, j = self.value._rows.to_global(i), self.value._columns.to_global(j)
        raise ValueError(f"{self.name} holds NaN or infinity, at ({i}, {j})")

    def _own_rows(self) -> Any:
        """This rank's block of consecutive rows, dense or sparse."""
        if self.team.size == 1 or isinstance(self.value, DistMultiVec | DistSparseMatrix):
            return self.local
        return DistMultiVec(self.value.tag, self.value._comm)._copy_of(self.value)._local

    def dense_rows(self) -> Array:
        rows = self._own_rows()
        return rows if isinstance(rows, np.ndarray) else rows.toarray()

    def row_block(self, dtype: np.dtype[Any]) -> RowBlock:
        """A sparse copy."""
        rows = sp.csr_array(self._own_rows().astype(dtype))
        rows.eliminate_zeros()
        return RowBlock(rows, self.shape[0], self.team)


class LseProblem:
    """A, B, C and D, checked. `names` are those of the caller's signature.

    With `any_rank`, B may have more rows than columns. With `least_norm`, A and C have no rows,
    and stand for the identity and zero.
    """

    def __init__(
        self,
        team: Team,
        values: tuple[Any, ...],
        names: Sequence[str] = "ABCD",
        any_rank: bool = False,
        least_norm: bool = False,
    ) -> None:
        self.team, self.least_norm = team, least_norm
        self.operands = [Operand(*pair, team) for pair in zip(names, values, strict=True)]
        self.A, self.B, self.C, self.D = self.operands
        filled = [operand for operand in self.operands if 0 not in operand.shape]
        self.dtype = common_type(*[operand.dtype for operand in filled or self.operands])
        self.solution_shape = self.A.shape[1], self.C.shape[1]
        self._check_shapes(any_rank)
        for operand in self.operands:
            operand.require_finite()

    def _check_shapes(self, any_rank: bool) -> None:
        A, B, C, D = self.operands
        for one, other, axis in ((A, B, 1), (A, C, 0), (B, D, 0), (C, D, 1)):
            if one.shape[axis] != other.shape[axis]:
                raise ValueError(
                    f"{one.name} and {other.name} must have the same "
                    f"{('height', 'width')[axis]}, but are {one.shape} and {other.shape}"
                )
        (m, n), p = A.shape, B.shape[0]
        if p > n and not any_rank:
            raise ValueError(
                f"B cannot have full row rank: more constraints than unknowns (p = {p} > n = {n})"
                '; if some are redundant, pass redundant="drop" to LSE in Python'
            )
        if n > m + p and not self.least_norm:
            raise ValueError(
                "[A; B] cannot have full column rank: more unknowns than equations and "
                f"constraints (n = {n} > m + p = {m + p})"
            )
