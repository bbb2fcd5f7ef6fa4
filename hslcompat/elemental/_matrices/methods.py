"""The methods that all containers have, and those that all distributed ones have."""

from typing import Any, Self

import numpy as np

from hslcompat._base.arguments import integer
from hslcompat._base.arrays import Array
from hslcompat._base.pickles import Versioned
from hslcompat.elemental._matrices.arrays import as_matrix
from hslcompat.elemental._matrices.share import Share
from hslcompat.elemental._matrices.slices import window
from hslcompat.elemental._matrices.tags import dTag, tag_of
from hslcompat.elemental._parallel.team import SERIAL, team_of


class Container(Share, Versioned):
    """A matrix with Elemental's methods, which check their arguments."""

    def __init__(self, tag: int = dTag) -> None:
        self._start(tag, SERIAL)

    def _position(self, i: Any, j: Any) -> tuple[int, int]:
        i, j = integer("i", i), integer("j", j)
        if not (0 <= i < self.Height() and 0 <= j < self.Width()):
            raise IndexError(f"({i}, {j}) is outside a {self.Height()} x {self.Width()} matrix")
        return i, j

    def _number(self, value: Any) -> Any:
        kind = self._dtype.kind
        if kind == "i":
            return np.int64(integer("an entry of an iTag matrix", value))
        if not isinstance(value, int | float | np.integer | np.floating) and not (
            kind == "c" and isinstance(value, complex | np.complexfloating)
        ):
            raise TypeError(f"a {self._dtype} matrix cannot hold {value!r}")
        return value

    def _entry(
        self, i: Any, j: Any, value: Any, local: bool = False
    ) -> tuple[int, int, Any] | None:
        """Check the arguments of a call that is not collective.

        On several ranks the error waits for the next collective call, which raises it on all.
        """
        try:
            return *self._position(self.GlobalRow(i) if local else i, j), self._number(value)
        except (IndexError, TypeError, OverflowError) as error:
            self._refuse(error)
            return None

    def _refuse(self, error: Exception) -> None:
        if self._team.size == 1:
            raise error
        self._refusal = self._refusal or error

    def _held(self, entry: tuple[int, int, Any] | None) -> tuple[int, int, Any] | None:
        """An entry by its local position, if this rank holds it."""
        if entry is None or self._holder(*entry[:2]) != self._team.rank:
            return None
        return self._rows.to_local(entry[0]), self._columns.to_local(entry[1]), entry[2]

    def Height(self) -> int:
        return self._rows.length

    def Width(self) -> int:
        return self._columns.length

    def LocalHeight(self) -> int:
        """The number of rows of which this rank holds a part."""
        return self._rows.count

    def GlobalRow(self, iLoc: int) -> int:
        """The index of this rank's row `iLoc`."""
        if not 0 <= integer("iLoc", iLoc) < self.LocalHeight():
            raise IndexError(f"local row {iLoc} is outside the {self.LocalHeight()} held here")
        return int(self._rows.to_global(iLoc))

    def Resize(self, height: int, width: int) -> None:
        """Change the shape. Collective.

        A new shape empties a sparse matrix. A dense one keeps the entries that still fit, and its
        new ones are zero.
        """
        with self._team.together():
            shape = self._checked_shape(height, width)
            self.ProcessQueues()
            if shape != self._shape:
                self._resize(*shape)

    def _checked_shape(self, height: int, width: int) -> tuple[int, int]:
        shape = integer("height", height), integer("width", width)
        if min(shape) < 0:
            raise ValueError(f"a matrix cannot be {height} x {width}")
        self._team.agree("the shape", shape)
        self._require_resizable(shape)
        return shape

    def Get(self, i: int, j: int) -> Any:
        """Return entry (i, j). Collective."""
        with self._team.together():
            self._raise_refusal()
            i, j = self._position(i, j)
            self._team.agree("the entry to get", (i, j))
            value = self._dtype.type(0)
            if self._holder(i, j) == self._team.rank:
                value = self._local[self._rows.to_local(i), self._columns.to_local(j)]
            return self._team.sum(value).item()

    def Set(self, i: int, j: int, value: Any) -> None:
        """Set entry (i, j) if this rank holds it, and else do nothing."""
        if entry := self._held(self._entry(i, j, value)):
            self._set_local(*entry)

    def Reserve(self, count: int) -> None:
        """Announce `count` updates. The queue grows by itself, so this is only a hint."""
        integer("count", count)

    def QueueUpdate(self, i: int, j: int, value: Any) -> None:
        """Add `value` to entry (i, j), on whichever rank, at the next `ProcessQueues`."""
        if entry := self._entry(i, j, value):
            self._queue.append(entry)

    def QueueLocalUpdate(self, iLoc: int, j: int, value: Any) -> None:
        """`QueueUpdate` for this rank's row `iLoc`."""
        if entry := self._entry(iLoc, j, value, local=True):
            self._queue.append(entry)

    def ProcessQueues(self) -> None:
        """Carry out the queued updates of every rank. Collective."""
        with self._team.together():
            self._raise_refusal()
            self._add(*self._queue.entries())
            self._queue.clear()

    def ToNumPy(self) -> Array:
        """Return the whole matrix as a new dense array, on every rank. Collective."""
        rows, columns, values = self._gathered()
        whole = np.zeros(self._shape, self._dtype, order="F")
        whole[rows, columns] = values
        return whole

    def __getitem__(self, key: tuple[slice, slice]) -> Self:
        """``A[i0:i1, j0:j1]``: a view of a `Matrix` or `DistMatrix`, else a copy. Collective."""
        with self._team.together():
            self._require_ready("the matrix")
            chosen = window(key, self._shape)
            self._team.agree("the slice", [(part.start, part.stop) for part in chosen])
            return self._part(*chosen)

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self, Distributed):
            raise TypeError("a distributed matrix cannot be pickled: use Copy, or save its Local()")
        self._require_ready("the matrix")
        shape, entries = self._shape, self._entries()
        return {"version": self._format, "tag": self.tag, "shape": shape, "entries": entries}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._require_format(state["version"])
        self._start(state["tag"], SERIAL)
        self._reset(*state["shape"])
        self._add(*state["entries"])

    def __repr__(self) -> str:
        return f"<{self.Height()} x {self.Width()} {type(self).__name__} of {self._dtype}>"


class Distributed(Container):
    """A matrix on the ranks of a communicator."""

    def __init__(self, tag: int = dTag, comm: Any = None) -> None:
        team, self._comm = team_of(comm), comm
        with team.together():
            self._start(tag, team)
            team.agree("the tag", tag)

    @classmethod
    def FromLocal(cls, block: Any, comm: Any = None, **options: Any) -> Self:
        """Stack a NumPy or SciPy block of rows from each rank, in rank order. Collective.

        The blocks may have any heights, 0 too. `options` go to the constructor.
        """
        team = team_of(comm)
        with team.together():
            block = as_matrix("block", block)
            team.agree("the width of the blocks", block.shape[1])
            heights, dtypes = zip(*team.allgather((block.shape[0], block.dtype)), strict=True)
            filled = [dtype for height, dtype in zip(heights, dtypes, strict=True) if height]
            matrix = cls(tag_of(np.result_type(*(filled or dtypes))), comm, **options)
            matrix._reset(sum(heights), block.shape[1])
            rows = sum(heights[: team.rank]) + np.arange(block.shape[0])
            matrix._add_block(block, rows, np.arange(block.shape[1]))
            return matrix

    def _local_position(self, iLoc: Any, jLoc: Any) -> tuple[int, int]:
        i, j = integer("iLoc", iLoc), integer("jLoc", jLoc)
        height, width = self._rows.count, self._columns.count
        if not (0 <= i < height and 0 <= j < width):
            raise IndexError(f"local entry ({i}, {j}) is outside the {height} x {width} held here")
        return i, j

    def Local(self) -> Any:
        """Return this rank's share, not a copy: a NumPy array, or a CSR array of whole rows."""
        return self._local
