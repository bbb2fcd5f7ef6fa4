"""Building a family's program with the user's flags, from as many parts as their library allows."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hslcompat._base import build
from hslcompat._base.build import BuildError
from hslcompat._base.toolchain import identity, options
from hslcompat.conformance._fortran import source
from hslcompat.conformance._fortran.source import ProgramPart

_FORTRAN_FILE = re.compile(r"[^-].*\.(f|for|f77|f9[05]|f0[38])", re.IGNORECASE)
_COMPLAINT = re.compile(r"^.*?((?:undefined|error\b).*)", re.IGNORECASE | re.MULTILINE)


class Program(NamedTuple):
    """It has `parts`, in order. `lacks` gives the compiler's complaint about each other part."""

    path: str
    parts: list[str]
    lacks: dict[str, str]
    environment: dict[str, str]


class Builder:
    """The Fortran compiler with a user's flags, whose paths start from the working folder.

    Flags with which no program at all can be built and run raise `BuildError` at once.
    """

    def __init__(self, flags: str, folder: Path) -> None:
        words = options.split(flags, "the flags")
        # A source file may define the modules, and must then be compiled ahead of the program.
        self._sources = [word for word in words if _FORTRAN_FILE.fullmatch(word)]
        self._flags = [word for word in words if word not in self._sources]
        self._compiler, self._folder = build.fortran_compiler(), folder
        self._environment = _library_path(words)
        if self._sources and not any(word.startswith("-J") for word in words) and self._is_gnu():
            self._flags.append(f"-J{folder}")  # or their .mod files would litter the working folder
        self._start(self._compile("empty", source.program("dssky", "double", [])))

    def _is_gnu(self) -> bool:
        try:
            return "GNU Fortran" in identity.version(self._compiler)
        except BuildError:
            return False

    def build(self, family: str, precision: str) -> Program:
        """Build the program with every part that compiles and links."""
        parts, name = source.parts(family), f"{family}_{precision}"
        lacks: dict[str, str] = {}

        def attempt(chosen: Sequence[ProgramPart]) -> None:
            self._compile(name, source.program(family, precision, chosen))

        def sift(chosen: Sequence[ProgramPart]) -> None:
            """Find the parts that fail, by bisection."""
            try:
                attempt(chosen)
            except BuildError as error:
                if len(chosen) == 1:
                    lacks[chosen[0].name] = _complaint(error)
                else:
                    sift(chosen[: len(chosen) // 2])
                    sift(chosen[len(chosen) // 2 :])

        if parts[0].imports and (missing := self._missing_module(family, precision)):
            return Program("", [], {part.name: missing for part in parts}, {})
        sift(parts)
        kept = [part for part in parts if part.name not in lacks]
        path = str(self._folder / name)
        if lacks:
            attempt(kept)
        self._start(path)
        return Program(path, [part.name for part in kept], lacks, self._environment)

    def _missing_module(self, family: str, precision: str) -> str | None:
        try:
            self._compile("module", f"use {source.module_name(family, precision)}\nend\n")
        except BuildError as error:
            return _complaint(error)
        return None

    def _compile(self, name: str, text: str) -> str:
        path = self._folder / name
        path.with_suffix(".f90").write_text(text)
        files = [*self._sources, f"{path}.f90"]
        command = [self._compiler, *files, *self._flags, "-o", str(path)]
        build.run(command, Path.cwd(), {"LC_ALL": "C"})
        return str(path)

    def _start(self, path: str) -> None:
        """With no input the program ends at once, unless a shared library cannot be loaded."""
        build.run([path, str(self._folder)], Path.cwd(), self._environment)


def _library_path(words: Sequence[str]) -> dict[str, str]:
    """Let the program find a shared library where the linker did."""
    folders = options.library_folders(words)
    folders += filter(None, [os.environ.get("LD_LIBRARY_PATH")])
    return {"LD_LIBRARY_PATH": os.pathsep.join(folders)} if folders else {}


def _complaint(error: BuildError) -> str:
    """Pick the compiler's first complaint from a failed command's output."""
    output = str(error).partition("\n")[2]
    found = _COMPLAINT.search(output)
    return re.sub(r" at \(\d\)", "", found[1]) if found else output.strip()
