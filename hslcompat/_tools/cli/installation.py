"""`hslcompat info` and `build`."""

import argparse
import os
from pathlib import Path

from hslcompat._tools.cli.environment import describe
from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat._tools.cli.terminal.progress import progress
from hslcompat._tools.cli.terminal.report import print_report
from hslcompat._tools.cli.terminal.text import printable, shell_word


def info(arguments: argparse.Namespace) -> None:
    from hslcompat.elemental._parallel import shims

    own = {"mpi_shims": shims.status()}
    print_report(describe("hslcompat", ["matplotlib", "mpi4py"], own), arguments.json)


def build(arguments: argparse.Namespace) -> None:
    if arguments.part == "link":
        if not arguments.prefix:
            raise CommandError(Exit.USAGE, "build link needs --prefix DIR, where it installs")
        _install_library(Path(os.path.abspath(os.path.expanduser(arguments.prefix))))
    elif arguments.prefix is not None:
        raise CommandError(Exit.USAGE, "build mpi takes no --prefix: it builds into the cache")
    else:
        _build_shims()


def _install_library(prefix: Path) -> None:
    from hslcompat._tools.link.prefix.installation import install

    with progress("building the library for Fortran, C and C++ programs"):
        install(prefix)
    print(f"Installed. To let your build find it:\n  {_finding(prefix)}")


def _finding(prefix: Path) -> str:
    folders = {"PKG_CONFIG_PATH": prefix / "lib" / "pkgconfig", "CMAKE_PREFIX_PATH": prefix}
    return "\n  ".join(
        f"export {name}={shell_word(str(folder))}${{{name}:+:${name}}}"
        for name, folder in folders.items()
    )


def _build_shims() -> None:
    from hslcompat.elemental._parallel import shims

    with progress("building the shims for ScaLAPACK and MUMPS"):
        shims.build()
    print(printable(shims.status()))
