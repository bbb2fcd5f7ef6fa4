"""The arguments of the `cxmlcompat` command."""

from collections.abc import Sequence

from hslcompat._tools.cli.command import Command, positive
from hslcompat._tools.cli.verify.conform_arguments import add_conform_command
from hslcompat._tools.cli.verify.recording_arguments import add_recording_commands

_SOLVE = """\
DSSKYX takes a matrix that equals its transpose, and DUSKYX any other square
one. Neither pivots. The matrix is equilibrated first, so its units do not
matter. The right sides come from --rhs, or else from FILE, or else one is made
up and the report says which. Example:

  cxmlcompat solve stiffness.rsa --rhs loads.txt --output x.mtx"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    command = Command("cxmlcompat", "Solve a system by its skyline, or manage the installation.")
    add = command.add_solve("solve a system from a file, by DSSKYX or DUSKYX", _SOLVE).add_argument
    add(
        "--reorder",
        choices=["best", "rcm", "sloan", "none"],
        default="best",
        help="how to shrink the profile (default: the best of the other three)",
    )
    add(
        "--pvt-sml", type=positive, metavar="SIZE", help="stop at a scaled pivot under this (1e-12)"
    )
    add(
        "--envelope-limit",
        type=positive,
        default=250e6,
        metavar="N",
        help="refuse an envelope of more elements, which take 16 bytes each (250e6)",
    )
    add_conform_command(command, ["dssky", "dusky"])
    add_recording_commands(command)
    command.add_installation_commands("driver.f")
    command.add("build", ".installation:build", "build the Fortran kernel into the cache")
    return command.run(argv)
