"""Joining the families into libhslcompat, and laying out its installation."""

import importlib
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hslcompat._base import build
from hslcompat._base.toolchain.options import to_linker
from hslcompat._tools.link import interface as hsl, library
from hslcompat._tools.link.c import mi28_interface
from hslcompat._tools.link.elemental import interface as elemental
from hslcompat._tools.link.prefix import finders, manifest
from hslcompat._tools.link.prefix.finders import SONAME
from hslcompat._tools.link.prefix.manifest import Content, Link

# There is no libhsl, which would hide a real one that has more packages.
_LINKER_NAMES = ["hslcompat", "cxml", "dxml", "El"]
_EXPORTS = "{ global: __hsl_mi*; mi28_*; d?sky?_; El*; local: *; };\n"


def install(prefix: Path) -> None:
    """Raise `BuildError`, with nothing written, if a file that is not ours is in the way."""
    finders.require_usable(prefix)
    families = {
        "hslcompat": hsl.generate(),
        "cxmlcompat": importlib.import_module("cxmlcompat._tools.link.interface").generate(),
        "c": {**mi28_interface.generate(), **elemental.generate()},
    }
    with ThreadPoolExecutor() as pool:
        folders = list(pool.map(library.compile_family, families, families.values()))
    runtimes = _runtime_libraries()
    files: dict[str, Content] = {
        **_libraries(folders, runtimes),
        **{f"lib/lib{name}.so": Link(SONAME) for name in _LINKER_NAMES},
        **{
            f"include/{path.name}": path.read_bytes()
            for folder in folders
            for path in sorted((folder / "include").iterdir())
        },
        **finders.generate(prefix, runtimes),
    }
    manifest.write_files(prefix, files)


def _runtime_libraries() -> list[Path]:
    """The shared libraries that ours needs, which need not be on the loader's path."""
    query = [build.fortran_compiler(), "-print-file-name=libgfortran.so"]
    libgfortran = Path(build.run(query, Path("/")).strip())
    if not libgfortran.is_absolute():
        raise build.BuildError(f"{query[0]} has no shared libgfortran: name another gfortran in FC")
    return [library.shared_libpython(), libgfortran.resolve()]


def _libraries(folders: list[Path], runtimes: list[Path]) -> dict[str, Content]:
    """Each family has its own copy of the bridge's objects, of which one is taken."""
    objects = list({path.name: path for f in folders for path in sorted(f.glob("*.o"))}.values())
    options = [
        f"-soname={SONAME}",
        "--version-script=exports",
        "--no-undefined",
        *("-z", "nodelete"),  # Python cannot be unloaded, and it calls back.
        "--disable-new-dtags",  # so that LD_LIBRARY_PATH cannot bring in another libpython
        *(f"-rpath={folder}" for folder in finders.search_folders(runtimes)),
    ]
    linking = [build.fortran_compiler(), "-shared", "-o", SONAME, *map(str, objects + runtimes)]
    with tempfile.TemporaryDirectory(prefix="hslcompat-") as scratch:
        work = Path(scratch)
        (work / "exports").write_text(_EXPORTS)
        build.run([*linking, *to_linker(options), *finders.SYSTEM_LIBRARIES], work)
        library.make_archive(work / "libhslcompat.a", objects)
        return {f"lib/{name}": (work / name).read_bytes() for name in (SONAME, "libhslcompat.a")}
