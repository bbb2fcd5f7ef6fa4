"""Writing the files of a recording. Nothing is buffered, so a program may end in any way."""

import datetime
import errno
import os
import sys
from pathlib import Path
from typing import Any

import hslcompat
from hslcompat._base.recording import layout
from hslcompat._base.recording.layout import Stop
from hslcompat._base.recording.snapshot import Entry, Passed, Snapshot

_STARTING, _OWNING = 0, 1  # the bytes of the file of calls that serve as locks
_RECURRING = 16  # the most arrays of which a copy is kept


class LimitReached(Exception):
    """The next line and its arrays would take the recording over its size."""


class RecordingWriter:
    """The files of one process, which replace those of an earlier run.

    `run` tells this run from others, and is the same in processes that were forked from it.
    """

    def __init__(self, folder: Path, run: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        _require_ours(folder / layout.CALLS, layout.CALLS_START)
        _require_ours(folder / layout.ARRAYS, layout.ARRAYS_START)
        self._calls = os.open(folder / layout.CALLS, os.O_RDWR | os.O_CREAT, 0o666)
        self._offsets: dict[bytes, int] = {}
        self._recurring: dict[tuple[str, int], tuple[bytes, int]] = {}
        try:
            self._claim(folder, run)
        except BaseException:
            os.close(self._calls)
            raise

    def _claim(self, folder: Path, run: str) -> None:
        """Take the folder, or note in the recording of its owner that calls are missing."""
        import fcntl

        fcntl.lockf(self._calls, fcntl.LOCK_EX, 1, _STARTING)
        try:
            fcntl.lockf(self._calls, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _OWNING)
            taken = run.encode() in os.pread(self._calls, 256, 0)
        except (BlockingIOError, PermissionError):
            taken = True
        if taken:
            os.pwrite(self._calls, b"1", layout.OTHER_PROCESS_AT)
            raise OSError(errno.EBUSY, "it holds the recording of another process of this run")
        self._start(folder, run)
        fcntl.lockf(self._calls, fcntl.LOCK_UN, 1, _STARTING)

    def _start(self, folder: Path, run: str) -> None:
        os.ftruncate(self._calls, 0)
        (folder / layout.ARRAYS).unlink(missing_ok=True)  # A comparison may have it mapped.
        self._arrays = os.open(folder / layout.ARRAYS, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._arrays_end = _write(self._arrays, 0, layout.ARRAYS_START)
        facts = {
            "run": run,
            "release": hslcompat.__version__,
            "language": "Python" if sys.orig_argv else "Fortran",
            "started": datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d %H:%M:%S UTC"),
        }
        self._calls_end = _write(self._calls, 0, layout.header_line(facts))

    def add(self, record: dict[str, Any], key: str, snapshot: Snapshot, limit: float) -> None:
        """Write a line with the snapshot under `key`, after any of its arrays that are new."""
        self._room = limit - self._arrays_end - self._calls_end
        entries = {name: self._encoded(name, entry) for name, entry in snapshot.items()}
        line = layout.call_line({**record, key: entries})
        self._reserve(len(line))
        self._calls_end = _write(self._calls, self._calls_end, line)

    def _reserve(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise LimitReached

    def _encoded(self, name: str, entry: Entry) -> Any:
        if not isinstance(entry, Passed):
            return entry
        values, size, needs, rows = entry
        offset = self._offset(name, values.data.cast("B")) if len(values) else 0
        return [values.dtype.str[1:], size, needs, rows, offset, len(values)]

    def _offset(self, name: str, content: memoryview) -> int:
        """Find or store an array. One that recurs is copied, since comparing beats hashing."""
        key = name, len(content)
        if key in self._recurring and self._recurring[key][0].startswith(content):
            return self._recurring[key][1]
        digest = layout.digest(content)
        if digest not in self._offsets:
            self._offsets[digest] = self._store(digest, content)
        else:
            if len(self._recurring) >= _RECURRING:
                del self._recurring[next(iter(self._recurring))]
            self._recurring[key] = bytes(content), self._offsets[digest]
        return self._offsets[digest]

    def _store(self, digest: bytes, content: memoryview) -> int:
        offset, size = self._arrays_end, len(digest) + len(content) + -len(content) % 8
        self._reserve(size)
        _write(self._arrays, _write(self._arrays, offset, digest), content)
        self._arrays_end += size
        return offset

    def close(self, reason: Stop) -> None:
        """Mark the recording as cut short. The lock stays, since the program goes on."""
        os.close(self._arrays)
        os.pwrite(self._calls, b"%d" % reason, layout.STOPPED_AT)


def _require_ours(path: Path, start: bytes) -> None:
    if not os.path.lexists(path):
        return
    if path.is_file() and not path.is_symlink():
        with path.open("rb") as file:
            if start.startswith(file.read(len(start))):
                return
    raise OSError(errno.EEXIST, f"its {path.name} is not part of a recording")


def _write(descriptor: int, offset: int, content: bytes | memoryview) -> int:
    """Write all of `content`, and return the offset of its end."""
    while content:
        written = os.pwrite(descriptor, content, offset)
        content, offset = content[written:], offset + written
    return offset
