"""Python modules that f2py builds, and the record of which build is in use.

The name of a build covers the compilers and the options, which a program that only runs may lack.
So each request for a build first leaves a record, under a name that takes no compiler to work out,
and a module is loaded only through that record.
"""

import importlib.util
import json
import os
import re
import shlex
import shutil
import sys
import sysconfig
import tempfile
import uuid
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from hslcompat._base import build
from hslcompat._base.build import BuildError
from hslcompat._base.toolchain import identity, options

_NATIVE_EXTRA = "install this package with its extra `native`"
_SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
_MESON_VARIABLES = re.compile(
    r"((C|CPP|F|LD)FLAGS|CC|(CC|FC|C|F)_LD|AR|STRIP|NINJA|CMAKE_PREFIX_PATH"
    r"|PKG_CONFIG(_PATH|_LIBDIR|_SYSROOT_DIR)?)(_FOR_BUILD)?"
)


class Tools(NamedTuple):
    """The paths of the programs that make a module."""

    fortran: str
    c: str
    meson: str
    ninja: str


@dataclass(frozen=True)
class Extension:
    """A Python module that f2py builds from the sources of native/`part`.

    Attributes
    ----------
    part, module
        The folder under native/, and the name of the module.
    sources
        File names in that folder, in order of compilation; a .pyf file may come first. Its other
        files can be included.
    flags
        Flags for the Fortran compiler. With -march=native, each processor gets its own build.
    compiler
        Returns the path of the Fortran compiler, or raises `BuildError`.
    variables
        The environment variables by which the user chooses that compiler and further options.
    """

    part: str
    module: str
    sources: Sequence[str]
    flags: Sequence[str] = ("-O2",)
    compiler: Callable[[], str] = build.fortran_compiler
    variables: Sequence[str] = ("FC",)

    def path(self) -> Path | None:
        """Return the build that was last asked for, if it exists. This takes no compiler."""
        name = self._recorded().get("build")
        path = build.cache_dir() / str(name) / f"{self.module}{_SUFFIX}"
        return path if name and os.path.isfile(path) else None

    def built_with(self) -> dict[str, str]:
        """Return the variables that were set when a build was last asked for."""
        return dict(self._recorded().get("variables", {}))

    def build(self, given: str = "") -> Path:
        """Build with the `given` options unless that is done, and put that build in use.

        After a failure no build is in use, since an earlier one is not what was asked for.
        """
        try:
            tools = self._tools()
        except BuildError as error:
            return self._without_tools(error)
        try:
            words = options.split(given, f"the options {given!r}")
            compiling = _with_variable(words, "FFLAGS")
            linking = _with_variable(words, "LDFLAGS")
            folder = self._folder(tools, compiling, linking)
        except BaseException:
            self._record(None)
            raise
        self._record(folder.name)
        build.build_once(folder, lambda product: self._compile(product, tools, compiling, linking))
        return folder / f"{self.module}{_SUFFIX}"

    def load(self) -> ModuleType:
        """Import the build that is in use."""
        path = self.path()
        spec = importlib.util.spec_from_file_location(self.module, path) if path else None
        if spec is None or spec.loader is None:
            raise BuildError(f"the native part {self.part!r} is not built")
        try:
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        except ImportError as error:
            raise BuildError(
                f"cannot load {path} ({error}): delete its folder and build it again"
            ) from error
        return module

    def _tools(self) -> Tools:
        compilers = self.compiler(), build.c_compiler()
        meson, ninja = (build.require_tool(name, _NATIVE_EXTRA) for name in ("meson", "ninja"))
        build.python_headers()
        return Tools(*compilers, meson, ninja)

    def _without_tools(self, lack: BuildError) -> Path:
        """Let a job on a node without compilers keep the build, unless it asks for another."""
        path = self.path()
        if path is None or not self._settings().items() <= self.built_with().items():
            self._record(None)
            raise lack
        warnings.warn(f"{path} stays in use, unchecked, since {lack}", RuntimeWarning, stacklevel=3)
        return path

    def _settings(self) -> dict[str, str]:
        own = {name: value for name in self.variables if (value := os.environ.get(name))}
        return own | identity.variables(_MESON_VARIABLES)

    def _record_path(self) -> Path:
        """Name the record for what must match at run time: sources, processor, Python and NumPy."""
        files = sorted(path for path in build.source_dir(self.part).iterdir() if path.is_file())
        target = build.processor() if "-march=native" in self.flags else ""
        inputs: list[str | Path] = [*files, *self.flags, target, _SUFFIX, np.__version__]
        return build.build_dir(self.module, inputs).with_suffix(".json")

    def _recorded(self) -> dict[str, Any]:
        try:
            record = json.loads(self._record_path().read_bytes())
        except (OSError, ValueError):
            return {}
        return record if isinstance(record, dict) else {}

    def _record(self, name: str | None) -> None:
        """Name the build in use, or none. A cache that already says so may be read-only."""
        record = {"build": name, "variables": self._settings()} if name else {}
        if record == self._recorded():
            return
        path = self._record_path()
        partial = path.with_name(f".{uuid.uuid4().hex}.partial")
        with build.writing_in(path.parent):
            partial.write_text(json.dumps(record, indent=1))
            partial.replace(path)

    def _folder(self, tools: Tools, compiling: list[str], linking: list[str]) -> Path:
        """Name a build for all that goes into it."""
        settings = identity.variables(_MESON_VARIABLES)
        for_c = _with_variable(_with_variable([], "CFLAGS"), "CPPFLAGS")
        inputs: list[str | Path] = [
            self._record_path().name,
            *(Path(__file__), Path(options.__file__), sys.version, build.python_headers()),
            repr([self.sources, compiling, linking, settings]),
            build.processor() if any("=native" in word for word in compiling + for_c) else "",
            *identity.compilers(tools.fortran, tools.c),
            *(identity.stamp(tool) for tool in (tools.meson, tools.ninja)),
            *identity.headers(options.folders("-I", compiling + for_c)),
            *identity.libraries(tools.fortran, "f90", linking),
            *identity.libraries(tools.c, "c", linking),
        ]
        return build.build_dir(self.module, inputs)

    def _compile(
        self, product: Path, tools: Tools, compiling: list[str], linking: list[str]
    ) -> None:
        # f2py would shuffle the -I folders, and it takes few other options. Meson puts the system's
        # folders ahead of any -L that it is given, so those become part of the linker's name.
        search = [f"-L{folder}" for folder in options.folders("-L", linking)]
        env = {
            "FC": shlex.quote(tools.fortran),
            "CC": shlex.join([tools.c, *search]),
            "FFLAGS": shlex.join(compiling),
            "LDFLAGS": shlex.join([*linking, *options.run_path(linking)]),
        }
        # f2py splits its flags at spaces, which the path of a home folder may hold.
        with tempfile.TemporaryDirectory(prefix="hslcompat-") as scratch:
            work = Path(scratch, self.part)
            shutil.copytree(build.source_dir(self.part), work, copy_function=shutil.copyfile)
            work.chmod(0o700)
            f2py = [sys.executable, "-m", "numpy.f2py", "-c", "--backend", "meson"]
            flags = " ".join([*self.flags, f"-I{work}"])
            build.run([*f2py, *self.sources, "-m", self.module, f"--f90flags={flags}"], work, env)
            shutil.copy(work / f"{self.module}{_SUFFIX}", product)


def _with_variable(words: Sequence[str], variable: str) -> list[str]:
    """Follow options with those of an environment variable."""
    return options.anchored([*words, *options.split(os.environ.get(variable, ""), variable)])
