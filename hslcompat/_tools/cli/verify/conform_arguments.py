"""The arguments of `conform`."""

from collections.abc import Sequence

from hslcompat._tools.cli.command import Command, add_json, positive

# The facts have this list too, but to import them would keep the help waiting for NumPy.
FAMILIES = ("mi28", "mi30", "mi35", "dssky", "dusky", "lse", "adpcg")

_DETAILS = """\
Each fact is a default, a slot, a flag or a behaviour, and is marked as
documented, declared or ours. Without --module or --against, the facts are
checked on this package. Examples:

  {name} conform --module my_port
  {name} conform --against "-I/opt/old/include -L/opt/old/lib -lold"

The report is only printed here. Check your library's licence before you share it."""

_EXITS = """exit codes:
  0  no documented or declared fact differs
  1  a documented or declared fact differs
  2  a mistake in the command line
  3  the module cannot be imported, or it or the library has none of the families
  4  there is no Fortran compiler, or no program can be built with the flags"""


def add_conform_command(command: Command, families: Sequence[str]) -> None:
    """Add `conform`, which checks these families unless it is told which."""
    parser = command.add(
        "conform",
        "hslcompat._tools.cli.verify.conform:conform",
        "check the known facts of the originals on an implementation",
        _DETAILS.format(name=command.name),
        _EXITS,
    )
    parser.set_defaults(families=families)
    parser.add_argument(
        "--family",
        action="append",
        type=str.lower,
        choices=FAMILIES,
        metavar="NAME",
        help=f"only this one of {', '.join(FAMILIES)}; may be repeated",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--module", metavar="NAME", help="probe this Python module, or this .py file")
    add("--against", metavar="FLAGS", help="probe the Fortran library that these flags link")
    command.dashed_options.append("--against")
    parser.add_argument(
        "--timeout", type=positive, metavar="SECONDS", help="after which a call has hung (30)"
    )
    add_json(parser)
