"""Generating El.h, El.hpp and their C source, from the table and native/link/elemental."""

import string
from collections.abc import Iterable

from hslcompat._base import build
from hslcompat._tools.link.c import source
from hslcompat._tools.link.c.source import braced
from hslcompat._tools.link.elemental import controls, table, world
from hslcompat._tools.link.elemental.calls import ElementalRoutine
from hslcompat._tools.link.library import Generated
from hslcompat.elemental import _c_calls
from hslcompat.elemental._matrices.containers import DistMultiVec, DistSparseMatrix
from hslcompat.elemental._matrices.tags import TAGS

_CODES = {name: code for name, code in vars(_c_calls).items() if name.startswith("EL_")}


def generate() -> Generated:
    functions = table.functions().values()
    return {
        "container.h": _filled("container.h"),
        "elemental.c": _filled(
            "elemental.c.in",
            error_names=(f'case {name}: return "{name}";' for name in _CODES),
            functions=(line for function in functions for line in _definition(function)),
        ),
        "include/El.h": _filled(
            "El.h.in",
            world=[str(world.WORLD)],
            self=[str(world.SELF)],
            error_codes=[_enumerators(_CODES)],
            algorithms=[_enumerators(controls.ALGORITHMS, "EL_")],
            controls=(line for kind in controls.TYPES for line in controls.c_struct(kind)),
            handles=_handle_types(),
            functions=(f"{_heading(function)};" for function in functions),
            where_macros=_where_macros(),
        ),
        "include/El.hpp": _filled(
            "El.hpp.in",
            algorithms=[_enumerators(controls.ALGORITHMS)],
            controls=_cxx_controls(),
            handles=_cxx_handles(),
            overloads=map(_overload, functions),
        ),
    }


def _filled(template: str, **parts: Iterable[str]) -> str:
    text = string.Template((build.source_dir("link") / "elemental" / template).read_text())
    return text.substitute({name: "\n".join(lines) for name, lines in parts.items()})


def _enumerators(values: dict[str, int], prefix: str = "") -> str:
    return ",\n    ".join(f"{prefix}{name} = {value}" for name, value in values.items())


def _handle_types() -> Iterable[str]:
    for typed in table.typed_containers():
        yield f"typedef struct {typed.c_type()}Dummy *{typed.c_type()};"
        yield f"typedef const struct {typed.c_type()}Dummy *{typed.c_type(const=True)};"


def _where_macros() -> Iterable[str]:
    for kind in (DistSparseMatrix, DistMultiVec):
        for name in (f"El{kind.__name__}Create_{suffix}" for suffix in TAGS):
            yield f"#define {name}(A, where) {name}(A, ElCompatWhere(where))"


def _declarations(function: table.Function) -> str:
    return ", ".join(parameter.declaration for parameter in function.parameters)


def _heading(function: table.Function) -> str:
    """The brackets keep a macro of the same name from acting."""
    return f"ElError ({function.name})({_declarations(function) or 'void'})"


def _definition(function: table.Function) -> list[str]:
    slots = ["message_buffer()", *(parameter.slot for parameter in function.parameters)]
    short_cut = ["container *a;", f"if ({function.short_cut})", "  return EL_SUCCESS;"]
    body = [
        *(short_cut if function.short_cut else []),
        *source.locals_for(ElementalRoutine(function), slots),
        "return forward(&handler, label, slots, SLOTS);",
    ]
    return braced(_heading(function), body)


def _overload(function: table.Function) -> str:
    arguments = ", ".join(parameter.name for parameter in function.parameters)
    body = f"Errors errors; errors.Check(::{function.name}({arguments}));"
    return f"inline void {function.verb}({_declarations(function)}) {{ {body} }}"


def _cxx_controls() -> Iterable[str]:
    yield from (f"template <typename Real> struct {stem};" for stem in controls.STEMS)
    yield ""
    for kind in controls.TYPES:
        yield from controls.cxx_struct(kind)


def _cxx_handles() -> Iterable[str]:
    """Specialize `Handles` for each type of entry."""
    for suffix in TAGS:
        kinds = [typed for typed in table.typed_containers() if typed.suffix == suffix]
        entry = kinds[0].entry
        field = f"Complex<{entry.removeprefix('complex_')}>" if "complex" in entry else entry
        names = [f"typedef {typed.c_type()} {typed.kind.__name__};" for typed in kinds]
        yield from braced(
            f"template <> struct Handles<{field}>", [f"typedef {entry} Entry;", *names], ";"
        )
