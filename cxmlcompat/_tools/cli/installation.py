"""`cxmlcompat info` and `build`."""

import argparse

import cxmlcompat
from cxmlcompat._kernels import choice
from hslcompat._base.build import BuildError
from hslcompat._tools.cli.environment import describe
from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat._tools.cli.terminal.progress import progress
from hslcompat._tools.cli.terminal.report import print_report
from hslcompat._tools.cli.terminal.text import printable


def backend() -> str:
    """Name the kernel in use, or fail with the reason that the one asked for cannot be had."""
    try:
        return cxmlcompat.backend()
    except (BuildError, ValueError) as error:
        raise CommandError(Exit.ENVIRONMENT, str(error)) from error


def info(arguments: argparse.Namespace) -> None:
    try:
        in_use = backend()
    except CommandError as error:
        in_use = f"none: {error}"
    own = {"backend": in_use, "fortran_kernel": str(choice.fortran_path() or "not built")}
    print_report(describe("cxmlcompat", ["matplotlib"], own), arguments.json)


def build(arguments: argparse.Namespace) -> None:
    with progress("building the Fortran kernel"):
        path = choice.build_fortran()
    print(f"built {printable(str(path))}\nthe kernel in use is {backend()}")
