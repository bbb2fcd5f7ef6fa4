"""The disk cache of compiled kernels: Numba's own, with three of its faults mended.

* Numba watches only the file that defines a kernel. Here an entry is stamped with the content of
  that file and of every project module that it imports, directly or not.
* Numba numbers its data files through an index, so two processes that compile different signatures
  at once can each take the other's code. Here a file is named for what it holds.
* Numba raises where it cannot write. Here that costs a warning, and a compilation in each process.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

import hslcompat

_ROOT = Path(hslcompat.__file__).parent.parent  # holds both packages
_IMPORT = re.compile(
    r"^ *(?:from|import) ((?:hsl|cxml)compat[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)


def attach_cache(dispatcher: Any) -> None:
    """Make a Numba dispatcher load and save its compiled code."""
    try:
        dispatcher._cache = _KernelCache(dispatcher.py_func)
    except RuntimeError:
        _warn_uncached("no cache folder is writable")


def is_cached(dispatcher: Any, signature: Any) -> bool:
    """Tell whether the cache has an entry for these types that is up to date."""
    cache = dispatcher._cache
    if not isinstance(cache, _KernelCache):
        return False
    files, key = cache._cache_file, cache._index_key(signature, dispatcher.targetctx.codegen())
    return _has_stamp(files.path(key), files.stamp)


def _has_stamp(path: Path, stamp: bytes) -> bool:
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(len(stamp)) == stamp
    return False


def cached_kernels(package: Path) -> tuple[int, str]:
    """Count a package's compiled kernels that are up to date, and say where they are kept."""
    count, folders = 0, set()
    for source in package.rglob("*.py"):
        if not re.search(rb"^@kernel", source.read_bytes(), re.MULTILINE):
            continue
        # Numba chooses the folder by the file of a function, so any function will do.
        stand_in = FunctionType(attach_cache.__code__.replace(co_filename=str(source)), {})
        try:
            folder = Path(FunctionCache(stand_in).cache_path)
        except RuntimeError:
            return 0, "none is writable: set NUMBA_CACHE_DIR"
        folders.add(folder)
        count += sum(
            _has_stamp(path, _stamp(source)) for path in folder.glob(f"{source.stem}.*.nbc")
        )
    return count, os.path.commonpath(folders)


@functools.cache
def _warn_uncached(cause: str) -> None:
    warnings.warn(
        f"hslcompat cannot keep its compiled kernels ({cause}), so each process compiles them "
        "again. Set NUMBA_CACHE_DIR to a writable folder.",
        RuntimeWarning,
        stacklevel=2,
    )


def _module_files(name: str) -> Iterator[Path]:
    base = _ROOT.joinpath(*name.split("."))
    return (path for path in (base.with_suffix(".py"), base / "__init__.py") if path.is_file())


@functools.cache
def _scan(path: Path) -> tuple[bytes, frozenset[Path]]:
    """Return the digest of a source file, and the project files that it imports."""
    source = path.read_bytes()
    imported: set[Path] = set()
    for module, names in _IMPORT.findall(source.decode()):
        imported.update(_module_files(module))
        for name in re.findall(r"\w+", names):
            imported.update(_module_files(f"{module}.{name}"))
    return hashlib.sha256(source).digest(), frozenset(imported)


@functools.cache
def _stamp(path: Path) -> bytes:
    """Digest everything that the kernels of a source file are compiled from."""
    reached, waiting = {path}, [path]
    while waiting:
        new = _scan(waiting.pop())[1] - reached
        reached |= new
        waiting += new
    digests = sorted(_scan(source)[0] for source in reached)
    return hashlib.sha256(b"".join([numba.__version__.encode(), *digests])).digest()


class _CacheFiles:
    """One kernel's compiled signatures. A file holds the stamp, a checksum and the code."""

    def __init__(self, folder: str, name: str, stamp: bytes) -> None:
        self.folder, self.name, self.stamp = Path(folder), name, stamp

    def path(self, key: str) -> Path:
        return self.folder / f"{self.name}.{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"

    def _header(self, payload: bytes) -> bytes:
        return self.stamp + hashlib.sha256(payload).digest()

    def load(self, key: str) -> Any:
        try:
            content = self.path(key).read_bytes()
        except OSError:
            return None
        header, payload = content[:64], content[64:]
        return pickle.loads(payload) if header == self._header(payload) else None

    def save(self, key: str, data: Any) -> None:
        payload = dumps(data)
        partial = self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            partial.write_bytes(self._header(payload) + payload)
            os.replace(partial, self.path(key))
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()

    def flush(self) -> None:
        for path in self.folder.glob(f"{self.name}.*.nbc"):
            path.unlink(missing_ok=True)


class _KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        name = re.sub(r"-\d+(?=\.py\d)", "", self._impl.filename_base)  # without the line number
        self._cache_file = _CacheFiles(self._cache_path, name, _stamp(source))

    def _index_key(self, sig: Any, codegen: Any) -> str:
        return repr((sig, codegen.magic_tuple(), bool(numba.config.BOUNDSCHECK)))

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_uncached(str(error.strerror))
