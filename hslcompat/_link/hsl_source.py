"""Generating the modules hsl_mi28_double, hsl_mi28_single and so on."""

from types import ModuleType
from typing import Any

from hslcompat import mi28, mi30, mi35
from hslcompat._hsl.flags import Flag
from hslcompat._link import source
from hslcompat._link.frame import ABSENT, EXCEPTION_FLAG, REALS, DType
from hslcompat._link.hsl_calls import ALLOCATABLE, SCALARS, Routine
from hslcompat._link.library import library_flags
from hslcompat._link.records import Component, Record
from hslcompat._link.source import fortran_type, indent

# Arguments that are written. All others are intent(in), so that a constant may be passed.
_WRITTEN = {"info", "y", "ptrC"}
_ALSO_WRITTEN = {
    "mi28_factorize": {"ptr", "row", "val"},
    "mi30_factorize": {"ptr", "row", "val"},
    "mi35_check_matrix": {"m", "n", "ptr", "row", "val", "weight", "b"},
}


def flags() -> str:
    """Return gfortran's flags for a driver of the HSL modules, building what they name."""
    return library_flags("hslcompat", generate())


def generate() -> str:
    modules = [_module(package, precision) for package in (mi28, mi30, mi35) for precision in REALS]
    return source.HEADER + "\n".join(line for module in modules for line in module)


def _routine_names(package: ModuleType) -> list[str]:
    """Name each routine once, though Python may have two spellings for it."""
    exported = (getattr(package, name) for name in package.__all__)
    return list(dict.fromkeys(item.__name__ for item in exported if not isinstance(item, type)))


def _module(package: ModuleType, precision: str) -> list[str]:
    prefix = package.__name__.rpartition(".")[2]
    routines = [Routine(name, precision) for name in _routine_names(package)]
    with_keep = next(routine for routine in routines if routine.components)
    specification = [
        "use hslcompat_bridge",
        "implicit none",
        "private",
        *_record_type(f"{prefix}_control", with_keep.control),
        *_record_type(f"{prefix}_info", with_keep.info),
        *_keep_type(f"{prefix}_keep", with_keep),
        *(line for routine in routines for line in _generic(routine)),
    ]
    bodies = [line for routine in routines for line in _procedure(routine, prefix)]
    name = f"hsl_{prefix}_{precision}"
    return [f"module {name}", *indent(specification), "contains", *indent(bodies), "end module", ""]


def _literal(value: Any, dtype: DType) -> str:
    if isinstance(value, bool):
        return ".true." if value else ".false."
    if isinstance(value, list):
        return f"[{', '.join(_literal(item, dtype) for item in value)}]"
    return f"{value!r}_real{8 * dtype.itemsize}" if dtype.kind == "f" else str(value)


def _component(part: Component) -> str:
    kind = "logical" if isinstance(part.default, bool) else fortran_type(part.dtype)
    shape = f"({len(part.default)})" if isinstance(part.default, list) else ""
    return f"{kind} :: {part.name}{shape} = {_literal(part.default, part.dtype)}"


def _derived_type(name: str, components: list[str]) -> list[str]:
    return [f"type, public :: {name}", *indent(components), "end type"]


def _record_type(name: str, record: Record) -> list[str]:
    return _derived_type(name, [_component(part) for part in record.components])


def _keep_type(name: str, routine: Routine) -> list[str]:
    arrays = [
        f"{fortran_type(dtype)}, allocatable :: {part}(:)"
        for part, dtype in routine.components.items()
    ]
    unit = f"integer, private :: unit_error = {routine.keep()._unit_error}"
    return _derived_type(name, [*arrays, unit])


def _generic(routine: Routine) -> list[str]:
    """A generic name lets one program unit use both precisions."""
    return [
        f"public :: {routine.name}",
        f"interface {routine.name}",
        f"  module procedure {routine.name}_{routine.precision}",
        "end interface",
    ]


def _is_written(routine: Routine, name: str) -> bool:
    if name == "keep":
        return not routine.is_solve
    return name in _WRITTEN or name in _ALSO_WRITTEN.get(routine.name, ())


def _declaration(routine: Routine, prefix: str, name: str) -> str:
    intent = "intent(inout)" if _is_written(routine, name) else "intent(in)"
    if name in SCALARS:
        return f"{'logical' if name == 'trans' else 'integer'}, {intent} :: {name}"
    if name not in routine.arrays:
        return f"type({prefix}_{name}), {intent}, target :: {name}"
    kind = fortran_type(routine.arrays[name])
    if name in ALLOCATABLE:
        return f"{kind}, allocatable, intent(inout) :: {name}(:)"
    optional = ", optional" if name in routine.optional else ""
    return f"{kind}, {intent}{optional}, target :: {name}(..)"


def _packing(position: int, name: str) -> str:
    if name in ALLOCATABLE:
        return f"slots({position}) = slot(0, {ABSENT})"
    if name in SCALARS or name == "keep":
        value = {"trans": "merge(1, 0, trans)", "keep": "keep%unit_error"}.get(name, name)
        return f"slots({position}) = slot({value})"
    return f"call describe(slots({position}), {name})"


def _receiving(routine: Routine, results: dict[str, int], unit: str) -> list[str]:
    """Copy the allocatable results. If one does not fit in memory, give none."""
    copies = [f"call receive(slots({place}), {name}, status)" for name, place in results.items()]
    message = f"Error in {routine.name}: there is no memory for Fortran''s copy of the result"
    failure = [
        *copies,
        f"info%flag = {Flag.ALLOCATION:d}",
        "info%stat = status",
        f"call report({unit}, '{message}'//c_null_char)",
    ]
    return [
        "if (.not. c_associated(held)) return",
        "status = 0",
        *copies,
        "call release(held)",
        "if (status == 0) return",
        *failure,
    ]


def _procedure(routine: Routine, prefix: str) -> list[str]:
    passed = [*routine.arguments, *(f"keep%{part}" for part in routine.components)]
    places = {name: position for position, name in enumerate(passed, 1)}
    results = {
        name: position
        for name, position in places.items()
        if name in ALLOCATABLE or (name.startswith("keep%") and not routine.is_solve)
    }
    scalar_results = [
        f"{'keep%unit_error' if name == 'keep' else name} = int(slots({places[name]})%address)"
        for name in routine.arguments
        if (name in SCALARS or name == "keep") and _is_written(routine, name)
    ]
    unit = "control%unit_error" if "control" in places else "keep%unit_error"
    body = [
        *(_declaration(routine, prefix, name) for name in routine.arguments),
        *source.locals_for(len(passed)),
        *(["type(c_ptr) :: held", "integer :: status"] if results else []),
        *(_packing(position, name) for name, position in places.items()),
        f"if (.not. {source.forward(routine, unit, held=bool(results))}) then",
        f"  info%flag = {EXCEPTION_FLAG}",
        "  return",
        "end if",
        *scalar_results,
        *(_receiving(routine, results, unit) if results else []),
    ]
    return source.subroutine(f"{routine.name}_{routine.precision}", routine.arguments, body)
