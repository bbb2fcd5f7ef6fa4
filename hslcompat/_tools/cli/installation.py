"""`hslcompat info` and `build`."""

import argparse

from hslcompat._tools.cli.environment import describe
from hslcompat._tools.cli.output import print_report
from hslcompat._tools.cli.progress import progress


def info(arguments: argparse.Namespace) -> None:
    from hslcompat.elemental._parallel import shims

    own = {"mpi_shims": shims.status()}
    print_report(describe("hslcompat", ["matplotlib", "mpi4py"], own), arguments.json)


def build(arguments: argparse.Namespace) -> None:
    from hslcompat.elemental._parallel import shims

    with progress("building the shims for ScaLAPACK and MUMPS"):
        shims.build()
    print(shims.status())
