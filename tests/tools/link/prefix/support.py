"""Building programs against an installation, with the commands that a user would type."""

import os
import sysconfig
from pathlib import Path

from tests.tools.link.support import EXAMPLES, PROGRAMS, shell

FOUND = "$(pkg-config --cflags --libs hslcompat)"
STRICT = "-Wall -Wextra -pedantic -Werror"


def build_in(folder, prefix, commands):
    shell(
        commands,
        folder,
        PATH=f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}",
        PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig",
        PREFIX=str(prefix),
        EXAMPLES=str(EXAMPLES),
        PROGRAMS=str(Path(__file__).parent / "programs"),
        TESTING=str(PROGRAMS / "testing.f90"),
    )
    return folder / "a.out"
