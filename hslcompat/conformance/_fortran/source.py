"""Generating the Fortran program that serves the probes of one family.

The program is made of parts, each of which needs one thing of the library: a type, a component, or
one way to call a routine. Any selection of parts makes a whole program, so a part that does not
compile or link is simply left out.

The program reads the number of a part from standard input, and its operands from the file
`request`. It runs the part, writes the operands back to `reply`, and prints `MARKER`. The operands
are four lists, all stored as doubles:

    s    integer scalars, among them the places of a call's arrays and records
    w    the value of a component
    iv   integer arrays
    rv   real arrays
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._implementation import UNIT

MARKER = "hslcompat: this step is done"
RECORDS = 64  # the variables of each derived type; a probe holds far fewer at a time
DERIVED_TYPES = ("control", "info", "keep")
ALLOCATABLE = {"rowC": "iv", "valC": "rv"}


class ProgramPart(NamedTuple):
    """`name` says what is missing if it fails. `imports` are the module's names that it uses."""

    name: str
    imports: tuple[str, ...]
    statements: tuple[str, ...]


def module_name(family: str, precision: str) -> str:
    return f"hsl_{family}_{precision}"


def call_name(routine: str, positional: Sequence[str], keywords: Sequence[str]) -> str:
    """Name a way to call a routine by the optional arguments that it passes."""
    extras = [*positional[len(declared.required(routine)) :], *(f"{name}=" for name in keywords)]
    return f"{routine} with {', '.join(extras)}" if extras else routine


def pool(argument: str) -> str:
    """Name the list that holds an array argument."""
    return ALLOCATABLE.get(argument, "iv" if argument in declared.INTEGER_ARRAYS else "rv")


def parts(family: str) -> list[ProgramPart]:
    calls = [part for routine in declared.routines_of(family) for part in _calls(family, routine)]
    return calls if family in declared.SKYLINE_FAMILIES else [*_records(family), *calls]


def _actual(argument: str, place: int) -> str:
    if argument == "trans":
        return f"s({place}) /= 0"
    if argument in declared.SCALARS or argument == "ierror":
        return f"s({place})"
    if argument in DERIVED_TYPES:
        return f"{argument}(s({place}))"
    return f"{pool(argument)}(s({place}))%v"


def _calls(family: str, routine: str) -> Iterator[ProgramPart]:
    """The optional arguments are passed by position, or one of them by keyword."""
    required, optional = declared.required(routine), declared.optional(routine)
    for count in range(len(optional) + 1):
        yield _call(family, routine, required + optional[:count], [])
    for keyword in optional + declared.OTHER_KEYWORDS.get(routine, []):
        yield _call(family, routine, required, [keyword])


def _call(family: str, routine: str, positional: list[str], keywords: list[str]) -> ProgramPart:
    external = family in declared.SKYLINE_FAMILIES
    arguments = [*positional, *keywords, *(["ierror"] if external else [])]
    actuals = [
        f"{name}=" * (name in keywords) + _actual(name, place)
        for place, name in enumerate(arguments, 1)
    ]
    freeing = [
        f"deallocate ({_actual(name, place)})"
        for place, name in enumerate(arguments, 1)
        if name in ALLOCATABLE
    ]
    types = [f"{family}_{name}" for name in DERIVED_TYPES if name in arguments]
    statement = f"call {routine}( &\n" + ", &\n".join(f"        {text}" for text in actuals) + ")"
    imports = () if external else (routine, *types)
    return ProgramPart(call_name(routine, positional, keywords), imports, (*freeing, statement))


def _records(family: str) -> Iterator[ProgramPart]:
    """s(1) is the variable. Element 0 of each array of them keeps its default value."""
    for record in DERIVED_TYPES:
        kind = f"{family}_{record}"
        yield ProgramPart(kind, (kind,), (f"{record}(s(1)) = {record}(0)",))
    defaults = {"control": declared.CONTROL_DEFAULTS, "info": declared.INFO_DEFAULTS}
    for record, fields in defaults.items():
        for name, default in fields[family].items():
            statements = _field(f"{record}(s(1))%{name}", default)
            yield ProgramPart(f"{family}_{record}%{name}", (f"{family}_{record}",), statements)
    for name in [*declared.KEEP_ARRAYS[family], declared.KEEP_WORKSPACE]:
        array = f"keep(s(1))%{name}"
        statement = f"if (allocated({array})) w = {_typed_value(array)}"
        yield ProgramPart(f"{family}_keep%{name}", (f"{family}_keep",), (statement,))


def _field(component: str, default: object) -> tuple[str, ...]:
    """Set a component if w holds a value, and then read it."""
    if isinstance(default, bool):
        given, value = "w(1) /= 0", f"[1, merge(1, 0, {component})]"
    else:
        given, value = "w" if isinstance(default, tuple) else "w(1)", _typed_value(component)
    return "if (size(w) > 0) then", f"  {component} = {given}", "end if", f"w = {value}"


def _typed_value(component: str) -> str:
    """The largest number of the component's type comes first, and tells which type that is."""
    return f"[real(huge({component}), r8), &\n        real({component}, r8)]"


def program(family: str, precision: str, chosen: Sequence[ProgramPart]) -> str:
    """Return the program with these parts, which it numbers from 1."""
    imports = dict.fromkeys(name for part in chosen for name in part.imports)
    uses = [f"  use {module_name(family, precision)}, only: {name}\n" for name in imports]
    records = [
        f"  type({family}_{record}), save :: {record}(0:{RECORDS})\n"
        for record in DERIVED_TYPES
        if f"{family}_{record}" in imports
    ]
    cases = [
        f"    case ({number})\n" + "".join(f"      {line}\n" for line in part.statements)
        for number, part in enumerate(chosen, 1)
    ]
    return _PROGRAM.format(
        uses="".join(uses),
        digits=15 if precision == "double" else 6,
        records="".join(records),
        cases="".join(cases),
        unit=UNIT,
        marker=MARKER,
    )


_PROGRAM = """\
program probes
{uses}  implicit none
  integer, parameter :: r8 = selected_real_kind(15), wp = selected_real_kind({digits})
  type integers
    integer, allocatable :: v(:)
  end type
  type reals
    real(wp), allocatable :: v(:)
  end type
  integer, allocatable :: s(:)
  real(r8), allocatable :: w(:)
  type(integers), allocatable :: iv(:)
  type(reals), allocatable :: rv(:)
{records}  character(4096) :: folder
  integer :: part, status

  call get_command_argument(1, folder)
  open ({unit}, file=trim(folder)//'/unit')
  do
    read (*, *, iostat=status) part
    if (status /= 0) exit
    call read_request()
    select case (part)
{cases}    end select
    call write_reply()
    flush ({unit})
    write (*, '(a)') '{marker}'
    flush (6)
  end do

contains

  ! Numbers cross as characters, which no compiler flag turns to another byte order.
  subroutine read_list(list)
    real(r8), allocatable, intent(out) :: list(:)
    character(8) :: length
    character(8), allocatable :: bytes(:)
    read (12) length
    allocate (bytes(nint(transfer(length, 0.0_r8))))
    read (12) bytes
    list = transfer(bytes, 0.0_r8, size(bytes))
  end subroutine

  subroutine write_list(list)
    real(r8), intent(in) :: list(:)
    write (12) transfer([real(size(list), r8), list], '12345678', size(list) + 1)
  end subroutine

  subroutine read_request()
    real(r8), allocatable :: list(:)
    integer :: k
    open (12, file=trim(folder)//'/request', access='stream', form='unformatted', status='old')
    call read_list(list)
    if (allocated(iv)) deallocate (iv, rv)
    allocate (iv(nint(list(1))), rv(nint(list(2))))
    call read_list(list)
    s = nint(list)
    call read_list(w)
    do k = 1, size(iv)
      call read_list(list)
      iv(k)%v = nint(list)
    end do
    do k = 1, size(rv)
      call read_list(list)
      rv(k)%v = real(list, wp)
    end do
    close (12)
  end subroutine

  subroutine write_reply()
    integer :: k
    open (12, file=trim(folder)//'/reply', access='stream', form='unformatted', status='replace')
    call write_list(real(s, r8))
    call write_list(w)
    do k = 1, size(iv)
      if (.not. allocated(iv(k)%v)) allocate (iv(k)%v(0))
      call write_list(real(iv(k)%v, r8))
    end do
    do k = 1, size(rv)
      if (.not. allocated(rv(k)%v)) allocate (rv(k)%v(0))
      call write_list(real(rv(k)%v, r8))
    end do
    close (12)
  end subroutine

end program
"""
