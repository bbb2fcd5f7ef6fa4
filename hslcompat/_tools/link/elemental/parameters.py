"""The kinds of parameter in El.h: how C declares and passes each, and how Python reads it."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._tools.link.c import source
from hslcompat._tools.link.elemental import controls, handles
from hslcompat._tools.link.elemental.world import THE_WORLD
from hslcompat._tools.link.protocol import INTEGER, LONG, DType
from hslcompat.elemental._matrices.tags import DTYPES, TAGS


class Parameter(NamedTuple):
    """`read` turns the slot that the C expression `slot` fills into an argument."""

    name: str
    c_type: str
    slot: str
    read: Callable[[Any], Any] = lambda given: given
    is_handle: bool = False
    is_grid: bool = False

    @property
    def declaration(self) -> str:
        return f"{self.c_type}{'' if self.c_type.endswith('*') else ' '}{self.name}"


def number(name: str, c_type: str = "ElInt") -> Parameter:
    """An integer, an enumerator, or an address that Python takes as it is."""
    return Parameter(name, c_type, source.scalar(f"(intptr_t){name}"))


def logical(name: str) -> Parameter:
    return number(name, "bool")._replace(read=bool)


def where(name: str) -> Parameter:
    return number(name, "ElConstGrid")._replace(read=THE_WORLD.grid, is_grid=True)


def control(name: str, kind: type[Any]) -> Parameter:
    dtype = controls.dtype_of(kind)

    def read(memory: Array) -> Any:
        return controls.from_struct(kind, memory.view(dtype).item())

    return Parameter(name, f"El{kind.__name__}", source.memory(f"&{name}"), read)


def result(name: str, c_type: str = "ElInt", dtype: DType = INTEGER) -> Parameter:
    """The last parameter, which points to the place for what the Python function returns."""

    def read(memory: Array) -> Array:
        if not len(memory):
            raise TypeError(f"{name} is NULL")
        return memory.view(dtype)

    pointer = f"{c_type}{'' if c_type.endswith('*') else ' '}*"
    return Parameter(name, pointer, source.memory(name), read)


@dataclasses.dataclass(frozen=True)
class Typed:
    """A container with entries of one type, such as ElSparseMatrix_z."""

    kind: type[Any]
    suffix: str

    @property
    def tag(self) -> int:
        return TAGS[self.suffix]

    @property
    def dtype(self) -> DType:
        return np.dtype(DTYPES[self.tag])

    @property
    def entry(self) -> str:
        return source.c_type(self.dtype)

    @property
    def mark(self) -> int:
        return handles.mark_of(self.kind, self.tag)

    def c_type(self, const: bool = False) -> str:
        return f"El{'Const' * const}{self.kind.__name__}_{self.suffix}"

    def held(self, name: str, handle: int) -> handles.Held:
        held = handles.find(handle)
        if held is None:
            raise TypeError(f"{name} is NULL, or destroyed, or not a handle that this library made")
        if held.mark != self.mark:
            given = f"a {type(held.matrix).__name__} of {held.matrix._dtype}"
            raise TypeError(f"{name} must be an {self.c_type()}, but is {given}")
        return held

    def handle(self, name: str, const: bool = False) -> Parameter:
        return number(name, self.c_type(const))._replace(
            read=lambda handle: self.held(name, handle).matrix, is_handle=True
        )

    def new(self, name: str) -> Parameter:
        return result(name, self.c_type(), LONG)

    def value(self, name: str = "value") -> Parameter:
        return Parameter(name, self.entry, source.array(self.dtype, f"&{name}"), np.ndarray.item)

    def found(self, name: str = "value") -> Parameter:
        return result(name, self.entry, self.dtype)
