"""Compiling the parts of native/ on request, into the user's cache.

A build lives in a folder named for everything that it depends on, and appears there whole or not at
all. So an outdated build is never found, and two processes may build at once.
"""

import hashlib
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

import numpy as np

import hslcompat

_PACKAGE = Path(hslcompat.__file__).parent
_NATIVE_EXTRA = "install this package with its extra `native`"
_EXTENSION_SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")


class BuildError(RuntimeError):
    """A native part cannot be built or loaded. The message says what is missing."""


def cache_dir() -> Path:
    """Return the folder of builds: HSLCOMPAT_CACHE, or hslcompat in the user's cache folder."""
    if chosen := os.environ.get("HSLCOMPAT_CACHE"):
        return Path(chosen).absolute()
    # platformdirs would add 5 ms to every start for this line, and move the folder on macOS.
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "hslcompat"


def source_dir(part: str) -> Path:
    """Return the sources of native/`part`, in an installed wheel or in a checkout."""
    in_checkout = _PACKAGE.parent / "native" / part
    installed = _PACKAGE / "_native" / part
    return installed if installed.is_dir() else in_checkout


def _search_path() -> str:
    """PATH behind this environment's scripts, which it lacks unless the environment is active."""
    return os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])


def require_tool(name: str, remedy: str) -> str:
    """Return the path of a program, or raise `BuildError` with the remedy."""
    path = shutil.which(name, path=_search_path())
    if path is None:
        raise BuildError(f"{name} was not found: {remedy}")
    return path


def fortran_compiler() -> str:
    """Return the path of the compiler that FC names, by default gfortran."""
    remedy = "install gfortran (Debian: apt install gfortran), or name it in FC"
    return require_tool(os.environ.get("FC") or "gfortran", remedy)


def c_compiler() -> str:
    """Return the path of the compiler that CC names, by default cc."""
    remedy = "install a C compiler (Debian: apt install gcc), or name it in CC"
    return require_tool(os.environ.get("CC") or "cc", remedy)


def python_headers() -> str:
    """Return the folder of Python.h."""
    folder = sysconfig.get_path("include")
    if not Path(folder, "Python.h").is_file():
        raise BuildError("Python.h was not found: install it (Debian: apt install python3-dev)")
    return folder


def run(command: Sequence[str], folder: Path, env: Mapping[str, str] | None = None) -> str:
    """Run a build step in `folder` and return its output, whose end a failure quotes."""
    done = subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, "PATH": _search_path(), **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if done.returncode:
        ending = "\n".join(done.stdout.splitlines()[-40:])
        raise BuildError(f"this command failed: {' '.join(command)}\n{ending}")
    return done.stdout


def build_dir(name: str, inputs: Iterable[str | Path]) -> Path:
    """Return the folder for a build of `name` from these strings and these files' contents."""
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(item.read_bytes() if isinstance(item, Path) else item.encode())
        digest.update(b"\0")
    return cache_dir() / f"{name}-{digest.hexdigest()[:16]}"


def build_once(folder: Path, make: Callable[[Path], None]) -> Path:
    """Return `folder`. If it is absent, `make` fills a scratch folder that then takes its name."""
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".building-", dir=folder.parent)
    except OSError as error:
        raise BuildError(
            f"cannot write to {folder.parent} ({error.strerror}): "
            "set HSLCOMPAT_CACHE to a writable folder"
        ) from error
    with scratch:
        product = Path(scratch.name, "product")
        product.mkdir()
        make(product)
        try:
            product.rename(folder)
        except OSError:
            if not folder.is_dir():  # else another process finished first
                raise
    return folder


def processor() -> str:
    """Describe the instruction set, since a home folder may be shared by unlike machines."""
    try:
        with open("/proc/cpuinfo") as lines:
            return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    except OSError:
        return platform.processor()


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
    """

    part: str
    module: str
    sources: Sequence[str]
    flags: Sequence[str] = field(default=("-O2",))

    @property
    def path(self) -> Path:
        """Where the module is once it is built. Finding it takes no compiler."""
        files = sorted(path for path in source_dir(self.part).iterdir() if path.is_file())
        target = processor() if "-march=native" in self.flags else ""
        inputs: list[str | Path] = [*files, *self.flags, target, _EXTENSION_SUFFIX, np.__version__]
        return build_dir(self.module, inputs) / f"{self.module}{_EXTENSION_SUFFIX}"

    def is_built(self) -> bool:
        return self.path.is_file()

    def build(self, arguments: Sequence[str] = (), compiler: str | None = None) -> Path:
        """Build unless that is done. `arguments` go to f2py (-I, -L, -l); `compiler` is for FC."""
        path = self.path
        build_once(path.parent, lambda product: self._compile(product, arguments, compiler))
        return path

    def _compile(self, product: Path, arguments: Sequence[str], compiler: str | None) -> None:
        env = {"FC": compiler or fortran_compiler(), "CC": c_compiler()}
        require_tool("meson", _NATIVE_EXTRA)
        require_tool("ninja", _NATIVE_EXTRA)
        python_headers()
        # f2py splits its flags at spaces, which the path of a home folder may hold.
        with tempfile.TemporaryDirectory(prefix="hslcompat-") as scratch:
            work = Path(scratch, self.part)
            shutil.copytree(source_dir(self.part), work, copy_function=shutil.copyfile)
            work.chmod(0o700)
            f2py = [sys.executable, "-m", "numpy.f2py", "-c", "--backend", "meson"]
            flags = " ".join([*self.flags, f"-I{work}"])
            options = ["-m", self.module, f"--f90flags={flags}", *arguments]
            run([*f2py, *self.sources, *options], work, env)
            shutil.copy(work / self.path.name, product)

    def load(self) -> ModuleType:
        """Import the built module."""
        path = self.path
        spec = importlib.util.spec_from_file_location(self.module, path)
        if spec is None or spec.loader is None or not path.is_file():
            raise BuildError(f"the native part {self.part!r} is not built")
        try:
            module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        except ImportError as error:
            raise BuildError(
                f"cannot load {path} ({error}): delete its folder and build it again"
            ) from error
        return module
