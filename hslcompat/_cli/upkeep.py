"""`hslcompat info`, `flags` and `build`."""

import argparse

from hslcompat import _link
from hslcompat._cli.environment import describe
from hslcompat._cli.output import print_report
from hslcompat._cli.progress import progress


def info(arguments: argparse.Namespace) -> None:
    from hslcompat.elemental import _shims

    own = {"mpi_shims": _shims.status()}
    print_report(describe("hslcompat", ["matplotlib", "mpi4py"], own), arguments.json)


def flags(arguments: argparse.Namespace) -> None:
    with progress("building the library for Fortran drivers"):
        text = _link.flags()
    print(text)


def build(arguments: argparse.Namespace) -> None:
    from hslcompat.elemental import _shims

    with progress("building the shims for ScaLAPACK and MUMPS"):
        _shims.build()
    print(_shims.status())
