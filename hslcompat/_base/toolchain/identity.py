"""Describing the tools, variables and files that go into a build, for the name of its folder."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from hslcompat._base import build
from hslcompat._base.build import StepError

# What GCC, Clang, their linkers, and the wrappers of MPI, Cray and Nix take from the environment.
_COMPILER_VARIABLES = re.compile(
    r"CPATH|C_INCLUDE_PATH|LIBRARY_PATH|COMPILER_PATH|GCC_EXEC_PREFIX|CCC_OVERRIDE_OPTIONS"
    r"|LD_RUN_PATH|LDEMULATION|GNUTARGET|SDKROOT|MACOSX_DEPLOYMENT_TARGET"
    r"|(OMPI|MPICH|I_MPI)_(CC|FC|F77|F90|(C|CPP|FC|LD)FLAGS|LIBS)"
    r"|PE_ENV|CRAY_CPU_TARGET|NIX_(CFLAGS_COMPILE|CFLAGS_LINK|LDFLAGS)"
)
_EMPTY_SOURCES = {"c": "int empty;\n", "f90": "subroutine empty\nend\n"}


def variables(names: re.Pattern[str]) -> dict[str, str]:
    """Return the environment variables with these names that are not empty, in order of name."""
    return {
        name: value for name, value in sorted(os.environ.items()) if value and names.fullmatch(name)
    }


def stamp(path: str | Path) -> str:
    """Identify a program, header or library by its place, its size and the time of its change."""
    status = os.stat(path)
    return f"{os.path.realpath(path)} {status.st_size} {status.st_mtime_ns}"


def version(compiler: str) -> str:
    return build.run([compiler, "--version"], Path(os.sep), {"LC_ALL": "C"})


def compilers(*paths: str) -> list[str]:
    """Describe these compilers, the programs that they call, and the variables that they read."""
    found = [repr(variables(_COMPILER_VARIABLES))]
    for path in paths:
        found += [path, stamp(path)]
        with contextlib.suppress(StepError):
            found.append(version(path))
        with contextlib.suppress(StepError):  # MPI's wrappers show the command that they run.
            found.append(build.run([path, "-show"], Path(os.sep)))
    return found + [stamp(tool) for name in ("as", "ld", "ar") if (tool := build.find_tool(name))]


def headers(folders: Iterable[str]) -> list[str]:
    """Stamp the files in these folders, any of which a source might include."""
    paths = (path for folder in folders for path in sorted(Path(folder).glob("*")))
    return [stamp(path) for path in paths if os.path.isfile(path)]


def libraries(compiler: str, language: str, options: Sequence[str]) -> list[str]:
    """Stamp each file that the linker takes with these options, or raise if it misses one.

    `language` is the suffix of the compiler's sources, "c" or "f90".
    """
    with tempfile.TemporaryDirectory(prefix="hslcompat-") as scratch:
        source = Path(scratch, f"empty.{language}")
        source.write_text(_EMPTY_SOURCES[language])
        command = [compiler, "-shared", "-fPIC", source.name, *options, "-o", "empty.so"]
        try:
            trace = build.run([*command, "-Wl,-t"], source.parent)
        except StepError:
            build.run(command, source.parent)  # for a message that the trace does not bury
            raise
    # Linkers write "path", "-lname (path)", "path(member)" or "(path)member".
    pieces = {piece for line in trace.splitlines() for piece in (line, *re.split("[()]", line))}
    return [stamp(path) for path in sorted(pieces) if os.path.isabs(path) and os.path.isfile(path)]
