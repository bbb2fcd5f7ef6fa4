"""Loading a private copy of a shared library, in which some calls go to functions of ours.

The copy differs only in its ELF table of dynamic symbols, and is never written to disk. The
original, and whatever else in the process uses it, is not affected.
"""

import ctypes
import os
import platform
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SECTION = np.dtype("u4, u4, u8, u8, u8, u8, u4, u4, u8, u8")
_SYMBOL = np.dtype(
    [
        ("name", "u4"),
        ("kind", "u1"),
        ("visibility", "u1"),
        ("section", "u2"),
        ("value", "u8"),
        ("size", "u8"),
    ]
)
_DYNAMIC_SYMBOLS = 11  # a type of section
_UNDEFINED, _ABSOLUTE = 0, 0xFFF1  # in place of a symbol's section
_HIDDEN = 2  # The loader binds such a symbol to the library's own definition.


class Relinked:
    """The image of the library that defines a function. `OSError` says why there can be none."""

    def __init__(self, library: str, function: str) -> None:
        libc, version = platform.libc_ver()
        if libc != "glibc" or tuple(map(int, version.split(".")[:2])) < (2, 28):
            raise OSError("it needs glibc 2.28 or later")  # for absolute symbols
        self._function, self._image = function, bytearray(_home(library, function).read_bytes())
        self._symbols, self._names = _dynamic_symbols(self._image)

    def imports(self) -> set[str]:
        return {self._names[k] for k in np.flatnonzero(self._symbols["section"] == _UNDEFINED)}

    def load(self, replacements: Mapping[str, int]) -> Any:
        """Return the function, in a copy that finds these imports at these addresses.

        The copy calls its own functions too, even if the program has others of the same names.
        """
        symbols = self._symbols
        for k, name in enumerate(self._names):
            if name in replacements:
                symbols["section"][k], symbols["value"][k] = _ABSOLUTE, replacements[name]
        defined = symbols["section"] != _UNDEFINED
        defined[self._names.index(self._function)] = False
        symbols["visibility"][defined] = _HIDDEN
        # The file stays open: the loader would take another of the same number for this one.
        with open(os.memfd_create("hslcompat"), "wb", closefd=False) as file:
            file.write(self._image)
            path = f"{os.path.realpath('/proc/self')}/fd/{file.fileno()}"
        return ctypes.CDLL(path)[self._function]


def _home(library: str, function: str) -> Path:
    """Find the file of a function, which is the library or one that it depends on."""
    found, details = getattr(ctypes.CDLL(library), function, None), (ctypes.c_char_p * 4)()
    if found is None or not ctypes.CDLL(None).dladdr(found, details):
        raise OSError(f"{library} does not export {function}")
    return Path(os.fsdecode(details[0] or b""))


def _dynamic_symbols(image: bytearray) -> tuple[NDArray[Any], list[str]]:
    """Return a view of the table, and the names in it."""
    start, count = struct.unpack_from("<Q12xH", image, 40)
    if image.startswith(b"\x7fELF\x02\x01"):  # of 64 bits, and little-endian
        sections = np.frombuffer(image, _SECTION, count, start).tolist()
        for _, kind, _, _, offset, size, link, *_ in sections:
            if kind == _DYNAMIC_SYMBOLS:
                symbols = np.frombuffer(image, _SYMBOL, size // _SYMBOL.itemsize, offset)
                starts = (sections[link][4] + name for name in symbols["name"].tolist())
                return symbols, [image[at : image.index(0, at)].decode() for at in starts]
    raise OSError("the library has no 64-bit table of dynamic symbols")
