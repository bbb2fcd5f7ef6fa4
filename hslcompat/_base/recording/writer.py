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
from hslcompat._base.recording.snapshot import Passed, Snapshot

_STARTING, _OWNING = 0, 1  # the bytes of the file of calls that serve as locks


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
        new: dict[bytes, tuple[int, memoryview]] = {}
        entries: dict[str, Any] = dict(snapshot)
        end = self._arrays_end
        for name, entry in snapshot.items():
            if not isinstance(entry, Passed):
                continue
            values, offset = entry.values, 0
            if len(values):
                digest = layout.digest(values.data)
                if digest not in self._offsets and digest not in new:
                    new[digest] = end, values.data.cast("B")
                    end += layout.DIGEST_BYTES + values.nbytes + -values.nbytes % 8
                offset = self._offsets.get(digest) or new[digest][0]
            entries[name] = [values.dtype.str[1:], *entry[1:], offset, len(values)]
        line = layout.call_line({**record, key: entries})
        if end + self._calls_end + len(line) > limit:
            raise LimitReached
        for digest, (offset, content) in new.items():
            _write(self._arrays, _write(self._arrays, offset, digest), content)
            self._offsets[digest] = offset
        self._arrays_end = end
        self._calls_end = _write(self._calls, self._calls_end, line)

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
