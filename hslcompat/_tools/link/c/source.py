"""Pieces of the generated C that HSL_MI28 and Elemental both use."""

from collections.abc import Iterable, Sequence
from typing import Any

from hslcompat._tools.link.protocol import BYTE, DType, LinkedRoutine, label
from hslcompat._tools.link.source import indent

HEADER = "/* Generated from the Python implementation, to which these functions forward. */"

_TYPES = {
    "bool": "bool",
    "int32": "int32_t",
    "int64": "int64_t",
    "float32": "float",
    "float64": "double",
    "complex64": "complex_float",
    "complex128": "complex_double",
}


def c_type(dtype: DType) -> str:
    return _TYPES[dtype.name]


def literal(value: Any, dtype: DType) -> str:
    return str(value).lower() + "f" * (dtype.name == "float32")


def braced(heading: str, lines: Iterable[str], ending: str = "") -> list[str]:
    return [f"{heading} {{", *indent(lines), f"}}{ending}", ""]


def scalar(value: str) -> str:
    """Return the slot of an integer."""
    return f"{{(int64_t){value}, SCALAR}}"


def array(dtype: DType, pointer: str, count: str = "1") -> str:
    """Return the slot of an array, which is empty if the pointer is NULL."""
    return f"hslcompat_array({dtype.num}, {pointer}, {count}, {dtype.itemsize})"


def memory(pointer: str) -> str:
    """Return the slot of the bytes of a struct."""
    return array(BYTE, pointer, f"sizeof *{pointer}")


def locals_for(routine: LinkedRoutine, slots: Sequence[str]) -> list[str]:
    """Declare `handler`, `label`, `slots` and `SLOTS`, as `hslcompat_forward` takes them."""
    return [
        "static void *handler;",
        f'static const char label[] = "{label(routine)}";',
        f"slot slots[] = {{{', '.join(slots)}}};",
        f"enum {{ SLOTS = {len(slots)} }};",
    ]


def text(lines: Iterable[str]) -> str:
    return "\n".join([HEADER, *lines]) + "\n"
