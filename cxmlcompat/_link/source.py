"""Generating the 14 skyline routines as external Fortran subroutines."""

from cxmlcompat._link.calls import NAMES, Routine
from hslcompat._link import source
from hslcompat._link.frame import EXCEPTION_FLAG
from hslcompat._link.library import library_flags


def flags() -> str:
    """Return gfortran's flags for a driver of the skyline routines, building what they name."""
    return library_flags("cxmlcompat", generate())


def generate() -> str:
    return source.HEADER + "\n".join(line for name in NAMES for line in _external(Routine(name)))


def _external(routine: Routine) -> list[str]:
    declarations, packing = [], []
    for position, (name, dtype) in enumerate(routine.arguments.items(), 1):
        if dtype is None:
            declarations.append(f"integer :: {name}")
            packing.append(f"slots({position}) = slot({name})")
        else:
            declarations.append(f"{source.fortran_type(dtype)}, target :: {name}(*)")
            packing.append(f"call describe(slots({position}), {name})")
    count = len(routine.arguments)
    body = [
        "use hslcompat_bridge",
        "implicit none",
        *declarations,
        *source.locals_for(count),
        f"ierror = {EXCEPTION_FLAG}",
        *packing,
        f"if ({source.forward(routine, unit='iparam(5)')}) ierror = int(slots({count})%address)",
    ]
    return source.subroutine(routine.name, list(routine.arguments), body)
