"""What keeps a pickle loading in every later release: a format number, and a fixed class path."""

import dataclasses
from typing import Any, ClassVar


def pin(module: str, *classes: type) -> None:
    """Make pickles name these classes by a public module, which must go on offering them."""
    for kind in classes:
        kind.__module__ = module


class Versioned:
    """A class whose pickled state holds `_format`. A new layout of the state needs a new number."""

    __slots__ = ()
    _format: ClassVar[int] = 1

    def _require_format(self, found: int) -> None:
        if found > self._format:
            raise ValueError(
                f"a later version wrote this {type(self).__name__} in format {found}; "
                "upgrade hslcompat to load it"
            )


class VersionedRecord(Versioned):
    """A dataclass that pickles by field name, so that a field added later takes its default."""

    __slots__ = ()

    def __getstate__(self: Any) -> tuple[int, dict[str, Any]]:
        return self._format, {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}

    def __setstate__(self, state: Any) -> None:
        # Format 1 also comes as Python's default state: the fields alone, or None and the fields.
        found, fields = (None, state) if isinstance(state, dict) else state
        self._require_format(found or 1)
        type(self).__init__(self, **fields)
