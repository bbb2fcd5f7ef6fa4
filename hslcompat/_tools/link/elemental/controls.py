"""The control types as the structs of C and C++, taken from their dataclasses."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from hslcompat._tools.link.c.source import braced, c_type, literal
from hslcompat._tools.link.protocol import INTEGER, REALS, DType
from hslcompat.elemental import _ctrl

STEMS = ["RegSolveCtrl", "SQSDCtrl", "LeastSquaresCtrl"]  # each after those that it holds
_REALS = {"s": REALS["single"], "d": REALS["double"]}
TYPES = [getattr(_ctrl, f"{stem}_{suffix}") for suffix in _REALS for stem in STEMS]
ALGORITHMS = {name: value for name, value in vars(_ctrl).items() if name.startswith("REG_SOLVE_")}

# Where the C++ constructors differ from C and Python. A dot reaches into a member.
_CXX_DEFAULTS = {
    "LeastSquaresCtrl": {
        "equilibrate": True,
        "sqsdCtrl.scaleTwoNorm": False,
        "sqsdCtrl.canOverwrite": True,
    }
}


def _real(kind: type[Any]) -> DType:
    return _REALS[kind.__name__[-1]]


def _members(kind: type[Any]) -> Iterator[tuple[str, Any, DType]]:
    """Give the name, default and C type of each member."""
    plain = {bool: np.dtype(bool), int: INTEGER, float: _real(kind)}
    fresh = kind()
    for field in dataclasses.fields(kind):
        default = getattr(fresh, field.name)
        inner = type(default)
        yield field.name, default, plain[inner] if inner in plain else dtype_of(inner)


def dtype_of(kind: type[Any]) -> DType:
    return np.dtype([(name, dtype) for name, _, dtype in _members(kind)], align=True)


def from_struct(kind: type[Any], values: tuple[Any, ...]) -> Any:
    """The inverse of `dataclasses.astuple`."""
    return kind(
        **{
            name: from_struct(type(default), value) if dtype.names else value
            for (name, default, dtype), value in zip(_members(kind), values, strict=True)
        }
    )


def _member_type(name: str, default: Any, dtype: DType) -> str:
    if dtype.names:
        return f"El{type(default).__name__}"
    return "ElRegSolveAlg" if name == "alg" else "ElInt" if dtype == INTEGER else c_type(dtype)


def c_struct(kind: type[Any]) -> list[str]:
    members = [f"{_member_type(*member)} {member[0]};" for member in _members(kind)]
    return braced("typedef struct", members, f" El{kind.__name__};")


def _cxx_name(kind: type[Any]) -> str:
    return f"{kind.__name__[:-2]}<{c_type(_real(kind))}>"


def cxx_struct(kind: type[Any]) -> list[str]:
    """Specialize the template for a precision. It converts to the C struct by itself."""
    stem, members, values = kind.__name__[:-2], [], []
    for name, default, dtype in _members(kind):
        if dtype.names:
            members.append(f"{_cxx_name(type(default))} {name};")
        elif name == "alg":
            members.append(f"RegSolveAlg alg = RegSolveAlg({default});")
        else:
            members.append(
                f"{_member_type(name, default, dtype)} {name} = {literal(default, dtype)};"
            )
        values.append("ElRegSolveAlg(alg)" if name == "alg" else name)
    changes = [
        f"{name} = {str(value).lower()};" for name, value in _CXX_DEFAULTS.get(stem, {}).items()
    ]
    methods = [
        f"{stem}() {{ {' '.join(changes)} }}",
        f"operator El{kind.__name__}() const {{ return {{{', '.join(values)}}}; }}",
    ]
    return braced(f"template <> struct {_cxx_name(kind)}", [*members, *methods], ";")
