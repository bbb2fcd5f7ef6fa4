"""The `hslcompat` command."""

from collections.abc import Sequence

from hslcompat._tools.cli.command import Command, positive
from hslcompat._tools.cli.verify.conform_arguments import FAMILIES, add_conform_command
from hslcompat._tools.cli.verify.recording_arguments import add_recording_commands

_SOLVE = """\
A matrix with more rows than columns is a least-squares problem. A square one
must be symmetric: it is taken as definite if its diagonal has one sign, and as
a saddle point otherwise. The right sides come from --rhs, or else from FILE, or
else one is made up and the report says which. Example:

  hslcompat solve stiffness.rsa --rhs loads.txt --output x.mtx"""
_PARTS = "mpi: the shims for ScaLAPACK and MUMPS; link: the library for Fortran, C and C++ programs"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    command = Command("hslcompat", "Solve a system iteratively, or manage the installation.")
    add = command.add_solve("solve a system from a file, iteratively", _SOLVE).add_argument
    add("--kind", choices=["spd", "saddle", "lsq"], help="definite, saddle point or least squares")
    add("--second-block", type=int, metavar="M", help="the last M rows are a saddle point's second")
    add("--rtol", type=positive, metavar="TOL", help="tolerance (1e-8; least squares 1e-6)")
    add_conform_command(command, FAMILIES)
    add_recording_commands(command)
    command.add_installation_commands("driver.f90")
    build = command.add("build", ".installation:build", "build a native part")
    build.add_argument("part", choices=["mpi", "link"], help=_PARTS)
    build.add_argument("--prefix", metavar="DIR", help="where `build link` installs the library")
    return command.run(argv)
