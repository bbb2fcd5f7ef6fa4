"""The factorization, from the survey to the pivots, and its result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Columns, Doubles, Indices, Pointers, pointers
from hslcompat._base.jit import kernel, uint32
from hslcompat._base.threads import blas_threads, run_each
from hslcompat._engines.dic import layout, pivots, wavefront
from hslcompat._engines.dic.layout import STRIP, Census, GroupedMatrix
from hslcompat._engines.dic.sequence import choose_order
from hslcompat._engines.dic.survey import compensation, survey
from hslcompat._engines.ichol import IncompleteFactor

MOST_PADDING = 1.5  # the values in strips, over the entries that they hold
THREAD_ENTRIES = 750_000  # what each thread needs in a step, to gain more than its waits cost
ROW_BYTES = 100  # of the pivots, the order and the vectors of CG, and of what lies on the diagonal


@dataclass(frozen=True, eq=False)
class DicFactor:
    """The matrix, from which L is read, and inv(D). Row i of the caller's is at ``position[i]``."""

    matrix: GroupedMatrix
    inverse: Doubles
    position: Indices
    lanes: int
    nnz: int  # of D + L
    omega: float
    depth: int
    chunks: wavefront.Wavefront
    needs: Pointers
    threads: int  # the most that may share a step

    @property
    def n(self) -> int:
        return len(self.position)

    @property
    def usual_steps(self) -> float:
        """What CG takes to 1e-8 on a compensated matrix with even coefficients, and a bit more."""
        return (3.0 if layout.is_strip(self.lanes) else 7.0) * self.depth**0.5 * (self.omega > 0)

    def arrange(self, v: Doubles, arranged: Doubles) -> None:
        """Copy a vector into pivot order. The rows that pad are left as they are."""
        _scatter(self.position, v, arranged)

    def restore(self, arranged: Doubles) -> Doubles:
        """Return a vector in the caller's order."""
        v = np.empty(self.n)
        _gather(self.position, arranged, v)
        return v

    @cached_property
    def by_columns(self) -> IncompleteFactor:
        """The Cholesky factor (D + L) sqrt(inv(D)), which can be applied alone, and stored."""
        above, lanes, rows = self.matrix.above, self.lanes, len(self.inverse)
        first = np.arange(0, rows, lanes).repeat(above.length)[:, None] + np.arange(lanes)
        values = above.value.reshape(-1, layout.block_size(lanes))[:, :lanes]
        chained, kept = np.flatnonzero(self.matrix.beside < 0), values < 0
        real = np.sort(self.position)
        row = np.concatenate([real, chained, (first + above.offset[:, None])[kept]])
        column = np.concatenate([real, chained - 1, first[kept]])
        entries = 1 / self.inverse[real], self.matrix.beside[chained], values[kept]
        rank = np.zeros(rows, np.int32)
        rank[real] = np.arange(self.n)
        scaled = np.concatenate(entries) * np.sqrt(self.inverse)[column]
        L = sp.csc_array((scaled, (rank[row], rank[column])), (self.n, self.n)).sorted_indices()
        order = np.argsort(self.position).astype(np.int32)
        columns = L.indptr.astype(np.int64) + 1, L.indices.astype(np.int32) + 1, L.data
        return IncompleteFactor(*columns, order + np.int32(1), np.ones(self.n))


def factorize(lower: Columns, scale: Doubles, max_memory: float) -> DicFactor | None:
    """Return the factor, unless the matrix does not suit it or it needs over `max_memory` bytes.

    `lower` is sorted and has a positive diagonal, which `scale` makes 1.
    """
    n = lower.width
    if ROW_BYTES * n > max_memory or (found := survey(lower, scale)) is None:
        return None
    position, monotone, meshed = choose_order(lower, scale, found)
    found = found._replace(ground=np.empty(0))
    starts = wavefront.find_fronts(lower, position, found.size) if meshed else np.array([0, n])
    strips = _in_strips(lower, position, starts) if monotone and found.size == 1 else None
    position, starts, census = strips or (
        position, starts, layout.count_blocks(lower, position, n, found.size)
    )  # fmt: skip
    lanes, entries = census.lanes, census.entries
    if (8 + 4 / layout.block_size(lanes)) * entries + ROW_BYTES * n > max_memory:
        return None
    chunks = wavefront.cut(starts, census)
    most = min(blas_threads(), (entries + 8 * n) // THREAD_ENTRIES) if len(starts) > 2 else 1
    parts: dict[str, Any] = {"needs": np.zeros(4 * chunks.fronts[-1], np.int64), "threads": 1}

    def eliminate() -> None:
        matrix = layout.lay_out(lower, position, census)
        depth = pivots.depth(matrix, lanes)
        omega = compensation(found, scale, depth) if meshed else 0.0
        inverse = pivots.inverse_pivots(matrix, lanes, omega)
        parts.update(matrix=matrix, inverse=inverse, omega=omega, depth=depth)

    def plan() -> None:
        needs, speedup = wavefront.connect(lower, position, lanes, chunks)
        parts.update(needs=needs, threads=max(min(most, int(0.75 * speedup)), 1))

    run_each([eliminate, plan] if most > 1 else [eliminate])
    return DicFactor(position=position, lanes=lanes, nnz=n + found.kept, chunks=chunks, **parts)


def _in_strips(
    lower: Columns, position: Indices, starts: Pointers
) -> tuple[Indices, Pointers, Census] | None:
    """Pad each front to whole strips, if neighbouring rows are alike enough for those to pay.

    A block may reach three rows past either end of the matrix, so an empty strip lies at each.
    """
    lengths = np.diff(starts)
    padded = pointers(-(-lengths // STRIP) * STRIP) + STRIP
    if padded[-1] + STRIP >= 2**31:
        return None
    moves = (padded - starts)[:-1].astype(np.int32).repeat(lengths)
    moved = position + (moves if position[0] == 0 else moves[::-1])
    padded[0], padded[-1] = 0, padded[-1] + STRIP
    census = layout.count_blocks(lower, moved, int(padded[-1]), STRIP)
    pays = census.entries <= MOST_PADDING * 2 * (len(lower.row) - len(position))
    return (moved, padded, census) if pays and census.nearest >= STRIP else None


@kernel(allocates=False)
def _scatter(position: Indices, v: Doubles, arranged: Doubles) -> None:
    for i in range(len(position)):
        arranged[uint32(position[i])] = v[i]


@kernel(allocates=False)
def _gather(position: Indices, arranged: Doubles, v: Doubles) -> None:
    for i in range(len(position)):
        v[i] = arranged[uint32(position[i])]
