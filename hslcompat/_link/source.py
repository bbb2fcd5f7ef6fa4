"""Pieces of the generated Fortran that both families use."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from hslcompat._link.frame import DType

HEADER = "! Generated from the Python implementation, to which these routines forward.\n"


class Routine(Protocol):
    """A routine as its handler knows it. The handler's module calls its class `Routine`."""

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
    return ["type(c_ptr), save :: handler = c_null_ptr", f"type(slot) :: slots({slots})"]


def forward(routine: Routine, unit: str, held: bool = False) -> str:
    """Return the call of a routine's handler, an expression that is false after an exception."""
    label = f"{routine.name} {routine.precision} {type(routine).__module__} {routine.fingerprint}"
    last = ", held" if held else ""
    return f"forward(handler, '{label}'//c_null_char, slots, size(slots), {unit}{last})"
