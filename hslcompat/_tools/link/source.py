"""Pieces of the generated Fortran that both families use."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from hslcompat._tools.link.protocol import DType

HEADER = "! Generated from the Python implementation, to which these routines forward.\n"


class LinkedRoutine(Protocol):
    """A routine as `find_routine` in its package's `_tools.link.calls` gives it."""

    package: str
    name: str
    precision: str
    fingerprint: str


def fortran_type(dtype: DType) -> str:
    bits = 8 * dtype.itemsize
    return f"integer(int{bits})" if dtype.kind == "i" else f"real(real{bits})"


def indent(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def subroutine(name: str, arguments: Sequence[str], body: Iterable[str]) -> list[str]:
    """Recursive, so that each thread has local variables of its own."""
    heading = f"recursive subroutine {name}({', '.join(arguments)})"
    return [heading, *indent(body), f"end subroutine {name}", ""]


def locals_for(slots: int) -> list[str]:
    """Declare what `forward` needs."""
    handler = "type(c_ptr), save :: handler = c_null_ptr"
    return [handler, f"type(slot) :: slots({slots})", "integer :: returned"]


def describe(position: int, dtype: DType, array: str, promised: str | None = None) -> str:
    """Put an array in a slot. `promised` is its length, if the array does not know its own."""
    length = "" if promised is None else f", int({promised}, int64)"
    return f"call describe(slots({position}), {dtype.num}, {array}{length})"


def forward(routine: LinkedRoutine, unit: str, failure: str, held: bool = False) -> list[str]:
    """Call a routine's handler. After an exception, do `failure` and return."""
    label = f"{routine.name} {routine.precision} {routine.package} {routine.fingerprint}"
    last = ", held" if held else ""
    return [
        f"returned = forward(handler, '{label}'//c_null_char, slots, size(slots), {unit}{last})",
        "if (returned < 0) then",
        *indent([failure, "return"]),
        "end if",
    ]


def assign(names: Sequence[str]) -> list[str]:
    """Take the integers with which the results begin."""
    return [f"{name} = int(slots({k})%value)" for k, name in enumerate(names, 1)]
