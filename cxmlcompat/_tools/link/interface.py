"""Generating the 14 skyline routines as external Fortran subroutines."""

from cxmlcompat._tools.link.calls import SkylineRoutine
from cxmlcompat.params import LENGTH, ROUTINES
from hslcompat._tools.link import source
from hslcompat._tools.link.library import Generated, library_flags
from hslcompat._tools.link.protocol import EXCEPTION_FLAG, INTEGER, REALS

_INTEGER_ARRAYS = {"iaudiag", "ialdiag", "iparam", "iwrk"}

# Programs include it ahead of their USE statements and IMPLICIT NONE, in fixed or free form.
_INCLUDE = "! The skyline routines are external, and need no declaration.\n"


def flags() -> str:
    """Return gfortran's flags for a driver of the skyline routines, building what they name."""
    return library_flags("cxmlcompat", generate())


def generate() -> Generated:
    lines = (line for name in ROUTINES for line in _external(SkylineRoutine(name)))
    return {
        "cxmlcompat.f90": source.HEADER + "\n".join(lines),
        "include/CXML_INCLUDE.F90": _INCLUDE,
        "include/cxml_include.f90": _INCLUDE,
    }


def _iparam(routine: SkylineRoutine, slot: str) -> str:
    return f"iparam({ROUTINES[routine.name].integers.index(slot) + 1})"


def _promised_lengths(routine: SkylineRoutine) -> dict[str, str]:
    """Return the length that the other arguments promise for each array: Fortran 77 passes none."""
    pointers = f"n + merge(1_int64, 0_int64, {_iparam(routine, 'istore')} == 2)"
    blocks = {
        name: f"merge(ld{name}*(nbx - 1_int64) + n, 0_int64, nbx > 0)" for name in ("b", "x", "bx")
    }
    return {
        **dict.fromkeys(["au", "auf"], "nau"),
        **dict.fromkeys(["al", "alf"], "nal"),
        **dict.fromkeys(["iaudiag", "ialdiag"], pointers),
        **dict.fromkeys(["ferr", "berr"], "nbx"),
        **dict.fromkeys(["iparam", "rparam"], str(LENGTH)),
        **blocks,
        "iwrk": _iparam(routine, "niwrk"),
        "rwrk": _iparam(routine, "nrwrk"),
    }


def _external(routine: SkylineRoutine) -> list[str]:
    lengths = _promised_lengths(routine)
    declarations, packing = [], []
    for position, name in enumerate(routine.inputs, 1):
        if name in lengths:
            dtype = INTEGER if name in _INTEGER_ARRAYS else REALS["double"]
            declarations.append(f"{source.fortran_type(dtype)}, target :: {name}(*)")
            packing.append(source.describe(position, dtype, name, lengths[name]))
        else:
            declarations.append(f"integer :: {name}")
            packing.append(f"slots({position}) = slot({name})")
    body = [
        "use hslcompat_bridge",
        "implicit none",
        *declarations,
        "integer :: ierror",
        *source.locals_for(len(routine.inputs)),
        *packing,
        *source.forward(routine, _iparam(routine, "iounit"), failure=f"ierror = {EXCEPTION_FLAG}"),
        *source.assign(["ierror"]),
    ]
    return source.subroutine(routine.name, [*routine.inputs, "ierror"], body)
