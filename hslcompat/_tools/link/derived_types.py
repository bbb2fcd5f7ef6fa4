"""The control and info types as Fortran derived types and C structs, from their dataclasses."""

import dataclasses
import functools
import itertools
import operator
import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._tools.link.protocol import LONG, DType, Kinds

_LONG_FIELDS = {"size_r"}


class Component(NamedTuple):
    """`default` is a bool (a logical), a number, or a list of reals."""

    name: str
    dtype: DType
    default: Any


def components_of(
    kind: type[Any], kinds: Kinds, orders: Mapping[str, Sequence[str]]
) -> list[Component]:
    """List the fields of fixed size, as `orders` has them or else as the dataclass does.

    Those that start as None have no Fortran counterpart.
    """
    fresh, found = kind(), []
    dtypes: dict[type, DType] = {bool: kinds.logical, int: kinds.integer}
    for field in dataclasses.fields(kind):
        default = np.asarray(getattr(fresh, field.name)).tolist()
        if default is not None:
            dtype = LONG if field.name in _LONG_FIELDS else dtypes.get(type(default), kinds.real)
            found.append(Component(field.name, dtype, default))
    if order := orders.get(kind.__name__):
        found.sort(key=lambda part: order.index(part.name))
    return found


def _as_written(value: float) -> float:
    """Return the decimal that a single-precision value stands for: 1e-3, not 1.00000005e-3."""
    return float(str(np.float32(value)))


class DerivedType:
    """A derived type, which gfortran lays out as C does a struct."""

    def __init__(self, kind: type[Any], parts: Sequence[Component]) -> None:
        self.kind, self.components = kind, parts
        self._names = [part.name for part in parts]
        codes = [f"{np.size(part.default)}{part.dtype.char}" for part in parts]
        self.layout = list(zip(self._names, codes, strict=True))
        self._struct = struct.Struct("".join(codes))
        self._values_of = operator.attrgetter(*self._names)
        self._lists = [
            (k, len(part.default)) for k, part in enumerate(parts) if type(part.default) is list
        ]
        self._largest = [
            (k, np.iinfo(part.dtype).max) for k, part in enumerate(parts) if part.dtype.kind == "i"
        ]
        self._single = any(part.dtype == np.float32 for part in parts)
        self._changed_fields = functools.lru_cache(maxsize=16)(self._decode)

    def read(self, memory: Array) -> Any:
        """Return a new Python twin of the Fortran variable in `memory`."""
        return self.kind(**self._changed_fields(memory.tobytes()))

    def changed_fields(self, memory: Array) -> dict[str, Any]:
        """Return the components of the variable in `memory` that differ from their defaults."""
        return dict(self._changed_fields(memory.tobytes()))

    def _decode(self, content: bytes) -> dict[str, Any]:
        values, fields = iter(self._struct.unpack_from(content)), {}
        if self._single:
            values = (_as_written(value) if type(value) is float else value for value in values)
        for name, _, default in self.components:
            if type(default) is list:
                fields[name] = tuple(itertools.islice(values, len(default)))
            elif (value := next(values)) != default:
                fields[name] = type(default)(value)
        return fields

    def write(self, memory: Array, twin: Any) -> None:
        """A count that is too large for its component is stored as the largest that fits."""
        values = list(self._values_of(twin))
        for k, largest in self._largest:
            if values[k] > largest:
                values[k] = largest
        for k, _ in reversed(self._lists):
            values[k : k + 1] = values[k]
        self._struct.pack_into(memory.data, 0, *values)
