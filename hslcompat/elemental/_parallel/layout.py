"""Which rank holds which index, and moving data to the rank that holds it."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from hslcompat._base.arrays import Array
from hslcompat.elemental._parallel.team import Team


@dataclass(frozen=True)
class Axis:
    """`length` indices dealt out in turn, `block` at a time, to `parts` holders; we are `part`."""

    length: int
    block: int
    parts: int = 1
    part: int = 0

    @classmethod
    def whole(cls, length: int) -> "Axis":
        return cls(length, max(length, 1))

    @classmethod
    def consecutive(cls, length: int, team: Team) -> "Axis":
        """One block of ceil(length / ranks) indices a rank."""
        return cls(length, max(-(-length // team.size), 1), team.size, team.rank)

    def holder(self, index: Any) -> Any:
        return index // self.block % self.parts

    def to_local(self, index: Any) -> Any:
        """The position of an index among those of its holder."""
        return index // (self.block * self.parts) * self.block + index % self.block

    def to_global(self, position: Any) -> Any:
        turn = position // self.block
        return (turn * self.parts + self.part) * self.block + position % self.block

    def count_below(self, index: int) -> int:
        """How many of our indices are less than `index`."""
        turns, rest = divmod(index, self.block * self.parts)
        return turns * self.block + min(max(rest - self.part * self.block, 0), self.block)

    @property
    def count(self) -> int:
        return self.count_below(self.length)

    def indices(self) -> Array:
        return self.to_global(np.arange(self.count))

    def positions(self, chosen: range) -> slice:
        """Where we hold our part of some consecutive indices."""
        return slice(self.count_below(chosen.start), self.count_below(chosen.stop))


@dataclass(frozen=True)
class ShiftedAxis(Axis):
    """The indices of a longer `Axis` from `first` on. They count from 0, but keep their holders."""

    first: int = 0

    @cached_property
    def _skipped(self) -> Array:
        """How many indices before `first` each holder has."""
        axes = (Axis(self.first, self.block, self.parts, part) for part in range(self.parts))
        return np.array([axis.count for axis in axes])

    def holder(self, index: Any) -> Any:
        return super().holder(index + self.first)

    def to_local(self, index: Any) -> Any:
        return super().to_local(index + self.first) - self._skipped[self.holder(index)]

    def to_global(self, position: Any) -> Any:
        return super().to_global(position + self._skipped[self.part]) - self.first

    def count_below(self, index: int) -> int:
        return super().count_below(index + self.first) - int(self._skipped[self.part])


def grid_shape(ranks: int) -> tuple[int, int]:
    """The squarest grid of ranks, no wider than tall, as suits least squares."""
    columns = max(width for width in range(1, isqrt(ranks) + 1) if ranks % width == 0)
    return ranks // columns, columns


@dataclass(frozen=True)
class BlockCyclic:
    """Square blocks dealt out over a grid of `down` × `across` ranks."""

    block: int
    down: int
    across: int
    column_major: bool  # whether consecutive ranks run down the grid
    corner: tuple[int, int] | None = None  # where a view starts in the whole. ScaLAPACK takes none.

    @classmethod
    def of(
        cls, ranks: int, block: int, height: int | None = None, column_major: bool = False
    ) -> "BlockCyclic":
        down = grid_shape(ranks)[0] if height is None else height
        if down < 1 or ranks % down:
            raise ValueError(f"the height of a grid must divide its {ranks} ranks, but is {down}")
        return cls(block, down, ranks // down, bool(column_major) and 1 < down < ranks)

    def place(self, rank: int) -> tuple[int, int]:
        """The row and column of a rank in the grid."""
        if self.column_major:
            return rank % self.down, rank // self.down
        return divmod(rank, self.across)

    def rank_at(self, row: Any, column: Any) -> Any:
        return row + column * self.down if self.column_major else row * self.across + column

    def axes(self, height: int, width: int, rank: int) -> tuple[Axis, Axis]:
        row, column = self.place(rank)
        rows = height, self.block, self.down, row
        columns = width, self.block, self.across, column
        if self.corner is None:
            return Axis(*rows), Axis(*columns)
        return ShiftedAxis(*rows, self.corner[0]), ShiftedAxis(*columns, self.corner[1])

    def from_entry(self, row: int, column: int) -> "BlockCyclic":
        """The layout of a view that starts at this entry."""
        top, left = self.corner or (0, 0)
        return replace(self, corner=(top + row, left + column))


def route(team: Team, holders: Array, *arrays: Array) -> list[Array]:
    """Send row i of each array to rank holders[i], and return the rows that arrive."""
    if team.size == 1:
        return list(arrays)
    order = np.argsort(holders, kind="stable")
    counts = np.bincount(holders, minlength=team.size)
    return [team.exchange(array[order], counts) for array in arrays]


def noise(keys: Array, seed: int, dtype: DTypeLike = np.float64) -> Array:
    """Numbers uniform on (-1, 1) that depend on key and seed alone, and so not on the ranks."""
    state = (keys.astype(np.uint64) + np.uint64((seed * 2**40 + 1) % 2**64)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64
        state ^= state >> np.uint64(shift)
        state *= np.uint64(multiplier)
    return (((state >> np.uint64(12)) + 0.5) * 2.0**-51 - 1).astype(dtype)
