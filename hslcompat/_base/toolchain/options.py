"""Reading and writing the options of a compiler that also links."""

import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from hslcompat._base.build import BuildError


def split(text: str, source: str) -> list[str]:
    """Split options as a shell would. `source` names them in the error."""
    try:
        return shlex.split(text)
    except ValueError as error:
        raise BuildError(f"{source} cannot be split into words: {error}") from None


def anchored(words: Sequence[str]) -> list[str]:
    """Join -I and -L to their folders, and make paths absolute for a build that runs elsewhere."""

    def joined() -> Iterator[str]:
        rest = iter(words)
        for word in rest:
            if word.startswith(("-I", "-L")):
                yield word[:2] + os.path.abspath(word[2:] or next(rest, ""))
            else:
                yield os.path.abspath(word) if os.path.exists(word) else word

    return list(joined())


def folders(option: str, words: Sequence[str]) -> list[str]:
    """Return the folders of `option`, which is -I or -L, in order."""
    return [word[2:] for word in anchored(words) if word.startswith(option)]


def library_folders(words: Sequence[str]) -> list[str]:
    """Return the folders in which these options have the linker find shared libraries."""
    named = [word for word in words if ".so" in Path(word).suffixes and not word.startswith("-")]
    return [*folders("-L", words), *(os.path.abspath(os.path.dirname(word)) for word in named)]


def run_path(words: Sequence[str]) -> list[str]:
    """Return options that make the loader take each shared library from where the linker did."""
    search = [part for folder in library_folders(words) for part in ("-rpath", folder)]
    if search and sys.platform == "linux":
        # The older kind of run path precedes LD_LIBRARY_PATH, and serves the libraries' own needs.
        search.append("--disable-new-dtags")
    return to_linker(search) if search else []


def to_linker(words: Sequence[str]) -> list[str]:
    """Pass words to the linker only, so that the same flags serve a step that only compiles."""
    if any("," in word for word in words):
        return [part for word in words for part in ("-Xlinker", word)]
    return [",".join(["-Wl", *words])]
