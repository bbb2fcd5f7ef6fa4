"""The control and info types as Fortran derived types, taken from their dataclasses."""

import dataclasses
import struct
from typing import Any, NamedTuple

import numpy as np

from hslcompat._link.frame import INTEGER, LONG, DType, Host

_LONG_FIELDS = {"size_r"}


class Component(NamedTuple):
    """`default` is a bool (a logical, stored as an integer), a number, or a list of reals."""

    name: str
    dtype: DType
    default: Any


def _components(kind: type[Any], real: DType) -> list[Component]:
    """List the fields of fixed size. Those that start as None have no Fortran counterpart."""
    fresh, found = kind(), []
    for field in dataclasses.fields(kind):
        default = np.asarray(getattr(fresh, field.name)).tolist()
        if isinstance(default, int):
            found.append(
                Component(field.name, LONG if field.name in _LONG_FIELDS else INTEGER, default)
            )
        elif default is not None:
            found.append(Component(field.name, real, default))
    return found


def _as_written(value: float) -> float:
    """Return the decimal number that a single-precision value stands for: 1e-3, not 1.00000005e-3."""
    return float(str(np.float32(value)))


class Record:
    """A derived type, which gfortran lays out as C does a struct."""

    def __init__(self, kind: type[Any], real: DType) -> None:
        self.kind = kind
        self.components = _components(kind, real)
        codes = [f"{np.size(part.default)}{part.dtype.char}" for part in self.components]
        self.layout = [(part.name, code) for part, code in zip(self.components, codes, strict=True)]
        self._struct = struct.Struct("".join(codes))
        self._single = real.itemsize == 4

    def offset(self, name: str) -> int:
        """Return where a scalar component starts, in bytes."""
        names, codes = zip(*self.layout, strict=True)
        position = names.index(name)
        return struct.calcsize("".join(codes[: position + 1])) - struct.calcsize(codes[position])

    def read(self, host: Host, address: int) -> Any:
        """Return the Python twin of the Fortran variable at `address`."""
        raw = self._struct.unpack(host.memory(address, self._struct.size))
        values = (_as_written(v) if self._single and type(v) is float else v for v in raw)
        fields: dict[str, Any] = {}
        for name, _, default in self.components:
            if type(default) is list:
                fields[name] = tuple(next(values) for _ in default)
            else:
                fields[name] = type(default)(next(values))
        return self.kind(**fields)

    def write(self, host: Host, address: int, twin: Any) -> None:
        values: list[Any] = []
        for name, _, default in self.components:
            value = getattr(twin, name)
            values.extend(value if type(default) is list else [value])
        self._struct.pack_into(host.memory(address, self._struct.size), 0, *values)
