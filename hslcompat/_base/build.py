"""Compiling the parts of native/ on request, into the user's cache.

A build lives in a folder named for everything that it depends on, and appears there whole or not at
all. So an outdated build is never found, and two processes may build at once.
"""

import contextlib
import hashlib
import os
import platform
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import hslcompat

_PACKAGE = Path(hslcompat.__file__).parent


class BuildError(RuntimeError):
    """A native part cannot be built or loaded. The message says what is missing."""


class StepError(BuildError):
    """A compiler or another tool has failed. The message quotes its command and its output."""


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


def find_tool(name: str) -> str | None:
    """Return the path of a program, which holds in any working folder, or None."""
    path = shutil.which(name, path=_search_path())
    return path and os.path.abspath(path)


def require_tool(name: str, remedy: str) -> str:
    """Return the path of a program, or raise `BuildError` with the remedy."""
    path = find_tool(name)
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
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, "PATH": _search_path(), **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="surrogateescape",
        )
    except OSError as error:
        raise BuildError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode:
        ending = "\n".join(done.stdout.splitlines()[-40:])
        raise StepError(f"this command failed: {' '.join(command)}\n{ending}")
    return done.stdout


def build_dir(name: str, inputs: Iterable[str | Path]) -> Path:
    """Return the folder for a build of `name` from these strings and these files' contents."""
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(item.read_bytes() if isinstance(item, Path) else os.fsencode(item))
        digest.update(b"\0")
    return cache_dir() / f"{name}-{digest.hexdigest()[:16]}"


@contextlib.contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Make the folder of the cache, and name the remedy if the block cannot write there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise BuildError(
            f"cannot write to {folder} ({error.strerror}): set HSLCOMPAT_CACHE to a writable folder"
        ) from error


def build_once(folder: Path, make: Callable[[Path], None]) -> Path:
    """Return `folder`. If it is absent, `make` fills a scratch folder that then takes its name."""
    if folder.is_dir():
        return folder
    with writing_in(folder.parent):
        scratch = tempfile.TemporaryDirectory(prefix=".building-", dir=folder.parent)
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
