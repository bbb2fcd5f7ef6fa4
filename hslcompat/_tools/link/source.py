"""Pieces of the generated Fortran that both families use."""

from collections.abc import Iterable, Sequence
from typing import Any

from hslcompat._tools.link.protocol import DType, LinkedRoutine, label

HEADER = "! Generated from the Python implementation, to which these routines forward.\n"


def fortran_type(dtype: DType) -> str:
    bits = 8 * dtype.itemsize
    return f"integer(int{bits})" if dtype.kind == "i" else f"real(real{bits})"


def literal(value: Any, dtype: DType) -> str:
    if isinstance(value, bool):
        return ".true." if value else ".false."
    if isinstance(value, list):
        return f"[{', '.join(literal(item, dtype) for item in value)}]"
    return f"{value!r}_real{8 * dtype.itemsize}" if dtype.kind == "f" else str(value)


def indent(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def module(name: str, specification: Iterable[str], procedures: Sequence[str] = ()) -> list[str]:
    contained = ["contains", *indent(procedures)] if procedures else []
    return [f"module {name}", *indent(specification), *contained, "end module", ""]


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
    rest = f"slots, size(slots), int({unit}, int64){', held' if held else ''}"
    return [
        f"returned = forward(handler, '{label(routine)}'//c_null_char, {rest})",
        "if (returned < 0) then",
        *indent([failure, "return"]),
        "end if",
    ]


def assign(names: Sequence[str]) -> list[str]:
    """Take the integers with which the results begin."""
    return [f"{name} = int(slots({k})%value, kind({name}))" for k, name in enumerate(names, 1)]
