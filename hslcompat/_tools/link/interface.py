"""Generating the modules hsl_mi28_double, hsl_mi28_single_64 and so on.

Each passes on the contents of an inner module, whose name ends in the format of its types and so
enters every symbol. An object that was compiled for other types, ours or HSL's, then fails to link.
"""

from types import ModuleType

from hslcompat import mi28, mi30, mi35
from hslcompat._hsl.flags import Flag
from hslcompat._tools.link import declared, source
from hslcompat._tools.link.c import mi28_interface
from hslcompat._tools.link.calls import ALLOCATABLE, SCALARS, HslRoutine
from hslcompat._tools.link.derived_types import Component, DerivedType
from hslcompat._tools.link.library import Generated, library_flags
from hslcompat._tools.link.protocol import BYTE, EXCEPTION_FLAG, PRECISIONS
from hslcompat._tools.link.source import fortran_type, indent, literal

_FORMAT = 2

# Arguments that are written. All others are intent(in), so that a constant may be passed.
_WRITTEN = {"info", "y", "ptrC"}
_ALSO_WRITTEN = {
    "mi28_factorize": {"ptr", "row", "val"},
    "mi30_factorize": {"ptr", "row", "val"},
    "mi35_check_matrix": {"m", "n", "ptr", "row", "val", "weight", "b"},
}

# The components of keep that are not part of the factor, and the one that each is shaped like.
_DERIVED = {"perm": "invp", "w": "scale"}


def flags() -> str:
    """Return gfortran's flags for a driver of the HSL modules, building what they name."""
    return library_flags("hslcompat", generate())


def generate() -> Generated:
    lines = []
    for precision in PRECISIONS:
        for package in (mi28, mi30, mi35):
            lines += _modules(package, precision)
        lines += mi28_interface.ciface_module(precision)
    return {"hslcompat.f90": source.HEADER + "\n".join(lines)}


def _routine_names(package: ModuleType) -> list[str]:
    """Name each routine once, though Python may have two spellings for it."""
    exported = (getattr(package, name) for name in package.__all__)
    return list(dict.fromkeys(item.__name__ for item in exported if not isinstance(item, type)))


def _modules(package: ModuleType, precision: str) -> list[str]:
    prefix = package.__name__.rpartition(".")[2]
    routines = [HslRoutine(name, precision) for name in _routine_names(package)]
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
    outer = [f"use {name}_v{_FORMAT}", "implicit none"]
    if f"{prefix}_keep" in declared.ORDERS:
        outer.append(f"logical, protected :: {prefix}_available = .true.")
    return source.module(f"{name}_v{_FORMAT}", specification, bodies) + source.module(name, outer)


def _component(part: Component) -> str:
    kind = "logical" if isinstance(part.default, bool) else fortran_type(part.dtype)
    shape = f"({len(part.default)})" if isinstance(part.default, list) else ""
    return f"{kind} :: {part.name}{shape} = {literal(part.default, part.dtype)}"


def _derived_type(name: str, components: list[str]) -> list[str]:
    return [f"type, public :: {name}", *indent(components), "end type"]


def _record_type(name: str, record: DerivedType) -> list[str]:
    return _derived_type(name, [_component(part) for part in record.components])


def _keep_type(name: str, routine: HslRoutine) -> list[str]:
    types = routine.components | {part: routine.components[like] for part, like in _DERIVED.items()}
    order = declared.ORDERS.get(name, list(types))
    arrays = [f"{fortran_type(types[part])}, allocatable :: {part}(:)" for part in order]
    integer = fortran_type(routine.kinds.integer)
    unit = f"{integer}, private :: unit_error = {routine.keep()._unit_error}"
    return _derived_type(name, [*arrays, unit])


def _generic(routine: HslRoutine) -> list[str]:
    """A generic name lets one program unit use both precisions.

    The procedure has the same name, so that it can also be passed as an argument.
    """
    return [
        f"public :: {routine.name}",
        f"interface {routine.name}",
        f"  module procedure {routine.name}",
        "end interface",
    ]


def _is_written(routine: HslRoutine, name: str) -> bool:
    if name == "keep":
        return not routine.is_solve
    return name in _WRITTEN or name in _ALSO_WRITTEN.get(routine.name, ())


def _declaration(routine: HslRoutine, prefix: str, name: str) -> str:
    intent = "intent(inout)" if _is_written(routine, name) else "intent(in)"
    if name in SCALARS:
        kind = "logical" if name == "trans" else fortran_type(routine.kinds.integer)
        return f"{kind}, {intent} :: {name}"
    if name not in routine.arrays:
        return f"type({prefix}_{name}), {intent}, target :: {name}"
    kind = fortran_type(routine.arrays[name])
    if name in ALLOCATABLE:
        return f"{kind}, allocatable, intent(inout) :: {name}(:)"
    optional = ", optional" if name in routine.optional else ""
    return f"{kind}, {intent}{optional}, target :: {name}(..)"


def _promised_length(routine: HslRoutine, name: str) -> str:
    """Return the length that the earlier arguments promise, for an array passed as x(*)."""
    if name.startswith(("row", "val")):
        ptr = routine.arguments.index("ptr" + name[3:]) + 1
        return f"entries(slots({ptr}), int(n, int64), storage_size(n)/8)"
    if name.startswith("ptr"):
        return "n + 1_int64"
    return "m" if name in ("weight", "b") else "n"


def _packing(routine: HslRoutine, position: int, name: str) -> list[str]:
    """Fill the slot of an argument."""
    absent = f"slots({position}) = slot(type=absent)"
    if name in ALLOCATABLE:
        return [absent]
    if name in ("control", "info"):
        return [source.describe(position, BYTE, name, f"storage_size({name})/8")]
    if name not in routine.arrays:
        value = {"trans": "merge(1, 0, trans)", "keep": "keep%unit_error"}.get(name, name)
        return [f"slots({position}) = slot({value})"]
    array = source.describe(position, routine.arrays[name], name, _promised_length(routine, name))
    return [absent, f"if (present({name})) {array}"] if name in routine.optional else [array]


def _receiving(routine: HslRoutine, unit: str) -> list[str]:
    """Copy the allocatable results, if any came. If one does not fit in memory, give none."""
    scalars = len(routine.scalar_results)
    places = {name: k for k, name in enumerate(routine.array_results, scalars + 1)}
    deriving = []
    if routine.components:
        places |= {f"keep%{part}": places[f"keep%{like}"] for part, like in _DERIVED.items()}
        deriving = ["if (allocated(keep%w)) call invert(keep%invp, keep%perm)"]
    copies = [f"call receive(slots({place}), {name}, status)" for name, place in places.items()]
    message = f"Error in {routine.name}: there is no memory for Fortran''s copy of the result"
    return [
        "status = 0",
        f"if (returned > {scalars}) then",
        *indent([*copies, *deriving]),
        "end if",
        "call release(held)",
        "if (status == 0) return",
        *copies,
        f"info%flag = {Flag.ALLOCATION:d}",
        "info%stat = status",
        f"call report(int({unit}, int64), '{message}'//c_null_char)",
    ]


def _procedure(routine: HslRoutine, prefix: str) -> list[str]:
    arguments, allocates = routine.arguments, bool(routine.array_results)
    unit = "control%unit_error" if "control" in arguments else "keep%unit_error"
    body = [
        *(_declaration(routine, prefix, name) for name in arguments),
        *source.locals_for(len(arguments) + len(routine.components)),
        *(["type(c_ptr) :: held", "integer :: status"] if allocates else []),
        *(line for k, name in enumerate(arguments, 1) for line in _packing(routine, k, name)),
        *(
            source.describe(k, dtype, f"keep%{name}")
            for k, (name, dtype) in enumerate(routine.components.items(), len(arguments) + 1)
        ),
        *source.forward(routine, unit, failure=f"info%flag = {EXCEPTION_FLAG}", held=allocates),
        *source.assign(routine.scalar_results),
        *(_receiving(routine, unit) if allocates else []),
    ]
    return source.subroutine(routine.name, arguments, body)
