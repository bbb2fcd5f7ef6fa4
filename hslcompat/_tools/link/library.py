"""Building the library that a driver links, and the flags that find it.

Each family gets a static archive that holds the bridge too. A program that links both takes the
bridge once, and no program needs the cache when it runs. `prefix` joins the families' objects.
"""

import importlib.util
import os
import re
import site
import sys
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from hslcompat._base import build
from hslcompat._base.build import BuildError
from hslcompat._base.toolchain import identity
from hslcompat._base.toolchain.options import to_linker

_PACKAGES = "hslcompat cxmlcompat lazy_loader numpy scipy numba llvmlite pymetis"
_OPTIONS = ["-O2", "-fPIC", "-c"]
_OLDEST_GFORTRAN = 11
_PUBLIC_MODULE = re.compile(r"hsl_\w+_(single|double)(_64)?(_ciface)?")

Generated = Mapping[str, str]
"""The files of a family by name: its sources, and under include/ what programs include."""


def library_flags(name: str, generated: Generated) -> str:
    """Build the family whose Fortran is `name`.f90, unless that is done, and return its flags."""
    folder, libpython = compile_family(name, generated), shared_libpython()
    archive = [f"-I{folder / 'include'}", f"-L{folder}", f"-Wl,-u,{_anchor(name)}", f"-l{name}"]
    python = to_linker([str(libpython), f"-rpath={libpython.parent}"])
    return _for_shell([*archive, *python, "-pthread", "-ldl"], folder.name)


def _anchor(name: str) -> str:
    """Asking for this symbol links the archive even if the driver comes after it."""
    return f"{name}_anchor"


def compile_family(name: str, generated: Generated) -> Path:
    """Return the folder in the cache that holds lib`name`.a, its objects, and include/."""
    if sys.platform != "linux":
        raise BuildError(f"programs can be linked on Linux only, not on {sys.platform}")
    fortran, c = build.fortran_compiler(), build.c_compiler()
    files = {**generated, "environment.h": _environment_header(shared_libpython())}
    if f"{name}.f90" in files:
        files[f"{name}.f90"] += f"\nsubroutine {_anchor(name)}() bind(c)\nend\n"
    bridge = sorted(path for path in build.source_dir("link").iterdir() if path.is_file())
    tools = [*identity.compilers(fortran, c), build.python_headers()]
    inputs: list[str | Path] = [repr(files), Path(__file__), *bridge, *tools]
    folder = build.build_dir(f"link-{name}", [*inputs, sys.version, np.__version__])

    def make(product: Path) -> None:
        (product / "include").mkdir()
        for file, text in files.items():
            (product / file).write_text(text)
        _compile(product, fortran, c, [*bridge, *(Path(f) for f in files if "/" not in f)])
        make_archive(product / f"lib{name}.a", sorted(product.glob("*.o")))

    return build.build_once(folder, make)


def make_archive(archive: Path, objects: Sequence[Path]) -> None:
    archiver = build.require_tool("ar", "install binutils (Debian: apt install binutils)")
    build.run([archiver, "rcsD", archive.name, *map(str, objects)], archive.parent)


def shared_libpython() -> Path:
    version = sysconfig.get_config_var("LDVERSION")
    names = [f"libpython{version}.so.1.0", f"libpython{version}.so"]
    configured = Path(sysconfig.get_config_var("LIBDIR") or os.sep)
    multiarch = configured / (sysconfig.get_config_var("MULTIARCH") or "")
    # A relocated interpreter still reports the folder that it was built for.
    folders = list(dict.fromkeys([Path(sys.base_prefix, "lib"), configured, multiarch]))
    for path in (folder / name for folder in folders for name in names):
        if path.is_file():
            return path
    raise BuildError(
        f"a shared libpython ({names[1]}) was not found in {' or '.join(map(str, folders))}: "
        "install it (Debian: apt install python3-dev), or use a Python built with --enable-shared"
    )


def _package_folders() -> list[str]:
    """Where the packages are, if an isolated interpreter would not look: --user, PYTHONPATH."""
    specs = [importlib.util.find_spec(name) for name in _PACKAGES.split()]
    folders = [str(Path(spec.origin).parents[1]) for spec in specs if spec and spec.origin]
    searched = site.getsitepackages()
    return [folder for folder in dict.fromkeys(folders) if folder not in searched]


def _c_string(path: str | Path) -> str:
    plain = re.sub(rb"[^\w /.+-]", lambda byte: b"\\%03o" % byte[0][0], os.fsencode(path))
    return f'"{plain.decode()}"'


def _environment_header(libpython: Path) -> str:
    """Tell the bridge which Python to start, so that a program needs no environment variable."""
    folders = "".join(f" {_c_string(folder)}," for folder in _package_folders())
    return (
        f"#define PYTHON_EXECUTABLE {_c_string(sys.executable)}\n"
        f"#define PYTHON_PREFIX {_c_string(sys.prefix)}\n"
        f"#define PYTHON_LIBRARY {_c_string(libpython)}\n"
        f"#define PACKAGE_FOLDERS{folders}\n"
    )


def _gfortran_headers(fortran: str, folder: Path) -> str:
    """Return the folder of ISO_Fortran_binding.h, whose layouts belong to the Fortran compiler."""
    version = re.search(r"^GNU Fortran .*?\) (\d+)", identity.version(fortran))
    if version is None or int(version[1]) < _OLDEST_GFORTRAN:
        raise BuildError(f"{fortran} is not gfortran {_OLDEST_GFORTRAN} or later: name one in FC")
    return build.run([fortran, "-print-file-name=include"], folder).strip()


def _compile(product: Path, fortran: str, c: str, sources: Sequence[Path]) -> None:
    """Compile both languages at once. The modules that programs use go to include/."""
    folders = [".", "include", build.source_dir("link"), build.python_headers(), np.get_include()]
    headers = [*(f"-I{folder}" for folder in folders), "-idirafter"]
    commands = {
        ".c": [c, *_OPTIONS, *headers, _gfortran_headers(fortran, product)],
        ".f90": [fortran, *_OPTIONS, "-ffree-line-length-none"],
    }
    for path in sources:
        commands.get(path.suffix, []).append(str(path))
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda command: build.run(command, product), commands.values()))
    for module in product.glob("*.mod"):
        if _PUBLIC_MODULE.fullmatch(module.stem):
            module.rename(product / "include" / module.name)


def _survives_shell(word: str) -> bool:
    """Tell whether a word comes whole through $(...), and through make into a command."""
    return re.fullmatch(r"[\w@%+=:,./-]+", word) is not None


def _for_shell(words: Sequence[str], name: str) -> str:
    """Join the flags. $(...) splits at spaces and heeds no quotes, but a response file does."""
    if all(map(_survives_shell, words)):
        return " ".join(words)
    text = "".join(re.sub(r"""[\s'"\\]""", r"\\\g<0>", word) + "\n" for word in words)
    path = _private_folder() / f"{name}.flags"
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        file.write(os.fsencode(text))
    os.replace(file.name, path)
    return f"@{path}"


def _private_folder() -> Path:
    """Return a folder with a plain name in which nobody else can write."""
    folder = Path(tempfile.gettempdir(), f"hslcompat-{os.getuid()}")
    if _survives_shell(str(folder)):
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            return folder
    raise BuildError(
        f"the flags hold a path that the shell would split, and cannot be kept in {folder}: "
        "set TMPDIR to a folder of your own whose name has no spaces"
    )
