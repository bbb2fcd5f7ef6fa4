"""The methods on single entries that only some of the containers have."""

from typing import Any

from hslcompat.elemental._matrices.methods import Container, Distributed


class Updatable(Container):
    """A matrix with `Update`."""

    def Update(self, i: int, j: int, value: Any) -> None:
        """Add `value` to entry (i, j) at once if this rank holds it, and else do nothing."""
        if entry := self._held(self._entry(i, j, value)):
            self._update_local(*entry)


class LocallyUpdatable(Distributed):
    """A matrix with `UpdateLocal`."""

    def _local_entry(self, iLoc: Any, jLoc: Any, value: Any) -> tuple[int, int, Any] | None:
        """`_entry`, for a position in this rank's share."""
        try:
            return *self._local_position(iLoc, jLoc), self._number(value)
        except (IndexError, TypeError, OverflowError) as error:
            self._refuse(error)
            return None

    def UpdateLocal(self, iLoc: int, jLoc: int, value: Any) -> None:
        """Add `value` at once to entry (iLoc, jLoc) of this rank's share."""
        if entry := self._local_entry(iLoc, jLoc, value):
            self._update_local(*entry)


class LocallyIndexed(LocallyUpdatable):
    """A matrix with `GetLocal` and `SetLocal` too."""

    def GetLocal(self, iLoc: int, jLoc: int) -> Any:
        """Return entry (iLoc, jLoc) of this rank's share. Not collective."""
        return self._local[self._local_position(iLoc, jLoc)].item()

    def SetLocal(self, iLoc: int, jLoc: int, value: Any) -> None:
        """Set entry (iLoc, jLoc) of this rank's share."""
        if entry := self._local_entry(iLoc, jLoc, value):
            self._set_local(*entry)


class ByRows(Distributed):
    """A matrix of which each rank holds consecutive rows."""

    def FirstLocalRow(self) -> int:
        """The index at which this rank's rows start. It is the height if there are none."""
        return min(self._rows.to_global(0), self.Height())
