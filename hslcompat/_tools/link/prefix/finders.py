"""The files by which pkg-config and CMake find an installation.

Both give a program the folder of the library as its run path, so that it needs no environment.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import hslcompat
from hslcompat._base.build import BuildError

SONAME = "libhslcompat.so.1"
SYSTEM_LIBRARIES = ["-pthread", "-ldl", "-lm"]

_SYSTEM_FOLDER = re.compile(r"(/usr)?/lib(64|/\w+-linux-\w+)?")
_UNUSABLE = re.compile(r"""[:,;$#"'\\\x00-\x1f]""")

_PKG_CONFIG = """\
prefix={prefix}
libdir=${{prefix}}/lib
includedir=${{prefix}}/include

Name: hslcompat
Description: HSL_MI28, MI30 and MI35, CXML's skyline solvers and Elemental's LSE
Version: {version}
Cflags: -I${{includedir}}
Libs: -L${{libdir}} -Wl,-rpath,${{libdir}} -lhslcompat
Libs.private: {private}
"""

_CMAKE_CONFIG = f"""\
get_filename_component(_hslcompat "${{CMAKE_CURRENT_LIST_DIR}}/../../.." ABSOLUTE)
if(NOT TARGET hslcompat::hslcompat)
  add_library(hslcompat::hslcompat SHARED IMPORTED)
  set_target_properties(hslcompat::hslcompat PROPERTIES
    IMPORTED_LOCATION "${{_hslcompat}}/lib/{SONAME}"
    IMPORTED_SONAME "{SONAME}"
    INTERFACE_INCLUDE_DIRECTORIES "${{_hslcompat}}/include"
    INTERFACE_LINK_OPTIONS "LINKER:-rpath,${{_hslcompat}}/lib")
endif()
unset(_hslcompat)
"""

# A later release serves every program that an earlier one did.
_CMAKE_VERSION = """\
set(PACKAGE_VERSION "{version}")
if(NOT PACKAGE_FIND_VERSION VERSION_GREATER PACKAGE_VERSION)
  set(PACKAGE_VERSION_COMPATIBLE TRUE)
endif()
if(PACKAGE_FIND_VERSION VERSION_EQUAL PACKAGE_VERSION)
  set(PACKAGE_VERSION_EXACT TRUE)
endif()
"""


def require_usable(prefix: Path) -> None:
    if found := _UNUSABLE.search(str(prefix)):
        raise BuildError(
            f"the prefix has the character {found[0]!r} in its path, which linkers or build "
            "systems would misread: choose another folder"
        )


def search_folders(libraries: Sequence[Path]) -> list[Path]:
    """Return those of their folders that the loader does not search by itself."""
    folders = dict.fromkeys(path.parent for path in libraries)
    return [folder for folder in folders if not _SYSTEM_FOLDER.fullmatch(str(folder))]


def _escaped(word: object) -> str:
    return str(word).replace(" ", "\\ ")


def generate(prefix: Path, runtimes: Sequence[Path]) -> dict[str, bytes]:
    """`runtimes` are the shared libraries that a program needs beside the static library."""
    run_path = (f"-Wl,-rpath,{folder}" for folder in search_folders(runtimes))
    private = " ".join(map(_escaped, [*runtimes, *run_path, *SYSTEM_LIBRARIES]))
    version = hslcompat.__version__
    texts = {
        "lib/pkgconfig/hslcompat.pc": _PKG_CONFIG.format(
            prefix=_escaped(prefix), version=version, private=private
        ),
        "lib/cmake/hslcompat/hslcompat-config.cmake": _CMAKE_CONFIG,
        "lib/cmake/hslcompat/hslcompat-config-version.cmake": _CMAKE_VERSION.format(
            version=version
        ),
    }
    return {name: os.fsencode(text) for name, text in texts.items()}
