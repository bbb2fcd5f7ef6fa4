"""Generating HSL_MI28's interface for C: its headers, its functions, and the modules `_ciface`."""

from hslcompat._tools.link import source as fortran
from hslcompat._tools.link.c import source
from hslcompat._tools.link.c.mi28_calls import NAMES, CRoutine
from hslcompat._tools.link.c.source import braced, c_type
from hslcompat._tools.link.calls import INTEGER_ARRAYS, SCALARS
from hslcompat._tools.link.derived_types import DerivedType
from hslcompat._tools.link.library import Generated
from hslcompat._tools.link.protocol import EXCEPTION_FLAG, LONG, PRECISIONS, DType

_BARE_NAMES = ["mi28_control", "mi28_info", "mi28_default_control", *NAMES]
_WRITTEN = {"ptr", "row", "val", "y"}
_LENGTHS = {"ptr": "(uint64_t)n + 1", "row": "entries", "val": "entries"}  # and else n


def generate() -> Generated:
    includes = ['#include "bridge.h"', '#include "hsl_mi28.h"', ""]
    definitions = [line for precision in PRECISIONS for line in _definitions(precision)]
    return {
        "mi28.c": source.text([*includes, *definitions]),
        "include/hsl_mi28.h": source.text(_header()),
        "include/hsl_mi28s.h": source.text(_header_for("single")),
        "include/hsl_mi28d.h": source.text(_header_for("double")),
    }


def _suffix(precision: str) -> str:
    return f"_{precision[0]}" + "_64" * precision.endswith("_64")


def _records(precision: str) -> dict[str, DerivedType]:
    routine = CRoutine("mi28_factorize", precision)
    return {"mi28_control": routine.control, "mi28_info": routine.info}


def _macros(precision: str) -> list[str]:
    return [f"#define {name} {name}{_suffix(precision)}" for name in _BARE_NAMES]


def _header_for(precision: str) -> list[str]:
    return ["#ifndef mi28_control", *_macros(precision), "#endif", '#include "hsl_mi28.h"']


def _header() -> list[str]:
    return [
        *("#ifndef HSL_MI28_H", "#define HSL_MI28_H", ""),
        *("#include <stdbool.h>", "#include <stdint.h>", ""),
        *("#ifdef __cplusplus", 'extern "C" {', "#endif", ""),
        *(line for precision in PRECISIONS for line in _declarations(precision)),
        *("#ifdef __cplusplus", "}", "#endif", ""),
        "#ifdef mi28_control /* the caller has chosen */",
        "#elif defined(REAL_128)",
        '#error "hslcompat has HSL_MI28 in single and double precision only"',
        *("#elif defined(REAL_32) && defined(INTEGER_64)", *_macros("single_64")),
        *("#elif defined(REAL_32)", *_macros("single")),
        *("#elif defined(INTEGER_64)", *_macros("double_64")),
        *("#else", *_macros("double"), "#endif", "", "#endif"),
    ]


def _declarations(precision: str) -> list[str]:
    lines = []
    for name, record in _records(precision).items():
        members = [f"{c_type(part.dtype)} {part.name};" for part in record.components]
        lines += braced(f"struct {name}{_suffix(precision)}", members, ";")
    headings = [_heading(CRoutine(name, precision)) for name in NAMES]
    return [*lines, *(f"{heading};" for heading in [_default_heading(precision), *headings]), ""]


def _default_heading(precision: str) -> str:
    suffix = _suffix(precision)
    return f"void mi28_default_control{suffix}(struct mi28_control{suffix} *control)"


def _heading(routine: CRoutine) -> str:
    parameters = ", ".join(_parameter(routine, name) for name in routine.arguments)
    return f"void {routine.name}{_suffix(routine.precision)}({parameters})"


def _element(routine: CRoutine, name: str) -> DType:
    return routine.kinds.integer if name in INTEGER_ARRAYS else routine.kinds.real


def _parameter(routine: CRoutine, name: str) -> str:
    if name in SCALARS:
        return f"{'bool' if name == 'trans' else c_type(routine.kinds.integer)} {name}"
    if name == "keep":
        return "void **keep"
    if name in ("control", "info"):
        struct = f"struct mi28_{name}{_suffix(routine.precision)}"
        return f"{'const ' * (name == 'control')}{struct} *{name}"
    return f"{'const ' * (name not in _WRITTEN)}{c_type(_element(routine, name))} *{name}"


def _slot(routine: CRoutine, name: str) -> str:
    if name in SCALARS:
        return source.scalar(name)
    if name == "keep":
        return source.array(LONG, name)
    if name in ("control", "info"):
        return source.memory(name)
    return source.array(_element(routine, name), name, _LENGTHS.get(name, "n"))


def _definitions(precision: str) -> list[str]:
    parts = _records(precision)["mi28_control"].components
    values = ", ".join(source.literal(part.default, part.dtype) for part in parts)
    setting = f"if (control) *control = (struct mi28_control{_suffix(precision)}){{{values}}};"
    lines = braced(_default_heading(precision), [setting])
    for routine in (CRoutine(name, precision) for name in NAMES):
        lines += braced(_heading(routine), _body(routine))
    return lines


def _body(routine: CRoutine) -> list[str]:
    counting = [
        f"slot pointers = {_slot(routine, 'ptr')};",
        "int64_t entries = hslcompat_entries(&pointers, n, sizeof *ptr);",
    ]
    unit = "control ? control->unit_error : 0" if "control" in routine.arguments else "0"
    return [
        f"struct mi28_info{_suffix(routine.precision)} unwanted;",
        "if (!info) info = &unwanted;",
        *(counting if "ptr" in routine.arguments else []),
        *source.locals_for(routine, [_slot(routine, name) for name in routine.arguments]),
        f"int failed = hslcompat_forward(&handler, label, slots, SLOTS, {unit}, NULL) < 0;",
        f"info->flag = failed ? {EXCEPTION_FLAG} : slots[0].value;",
        "info->stat = failed ? 0 : slots[1].value;",
    ]


def ciface_module(precision: str) -> list[str]:
    """Return the Fortran module with the two structs, and the routines that convert them."""
    records, name = _records(precision), f"hsl_mi28_{precision}"
    specification = [
        "use, intrinsic :: iso_c_binding",
        f"use {name}, only: fortran_control => mi28_control, fortran_info => mi28_info",
        "implicit none",
        "private",
        "public :: copy_control_in, copy_info_out",
    ]
    for tag, record in records.items():
        members = [f"{_interoperable(part.dtype)} :: {part.name}" for part in record.components]
        specification += [f"type, bind(c), public :: {tag}", *fortran.indent(members), "end type"]
    control, info = ([part.name for part in record.components] for record in records.values())
    copy_in = [
        "type(mi28_control), intent(in) :: ccontrol",
        "type(fortran_control), intent(out) :: fcontrol",
        "logical, intent(out) :: f_arrays",
        "f_arrays = ccontrol%f_arrays /= 0",
        *(f"fcontrol%{part} = ccontrol%{part}" for part in control if part != "f_arrays"),
    ]
    copy_out = [
        "type(fortran_info), intent(in) :: finfo",
        "type(mi28_info), intent(out) :: cinfo",
        *(f"cinfo%{part} = finfo%{part}" for part in info),
    ]
    procedures = [
        *fortran.subroutine("copy_control_in", ["ccontrol", "fcontrol", "f_arrays"], copy_in),
        *fortran.subroutine("copy_info_out", ["finfo", "cinfo"], copy_out),
    ]
    return fortran.module(f"{name}_ciface", specification, procedures)


def _interoperable(dtype: DType) -> str:
    kind = {"b": "logical", "i": "integer", "f": "real"}[dtype.kind]
    return f"{kind}(c_{c_type(dtype)})"
