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
        if found != self._format:
            raise ValueError(
                f"a later version wrote this {type(self).__name__} in format {found}; "
                "upgrade hslcompat to load it"
            )


class VersionedRecord(Versioned):
    """A dataclass that pickles by field name, so that a field added later takes its default."""

    __slots__ = ()

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return self._format, _attributes(object.__getstate__(self))

    def __setstate__(self: Any, state: Any) -> None:
        if isinstance(state, tuple) and isinstance(state[0], int):
            self._require_format(state[0])
            state = state[1]
        values = _attributes(state)  # Format 1 also comes as Python's default state.
        for f in dataclasses.fields(self):
            if f.name not in values:
                values[f.name] = f.default_factory() if callable(f.default_factory) else f.default
        assign = object.__setattr__ if self.__dataclass_params__.frozen else setattr
        for name, value in values.items():
            assign(self, name, value)


def _attributes(state: Any) -> dict[str, Any]:
    """Flatten Python's default state: an instance's dict, or a pair of that and its slots."""
    return dict(state) if isinstance(state, dict) else (state[0] or {}) | state[1]
