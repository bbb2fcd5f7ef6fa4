"""Reading a recording. It is data: every field is checked, and none names code to run."""

import json
import mmap
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._base.recording import layout
from hslcompat._base.recording.layout import Stop
from hslcompat._base.recording.snapshot import DTYPES, Entry, Passed, Snapshot

# What reading the contents of a damaged or edited file can raise.
DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
_STOPS = {
    Stop.LIMIT: "it reached its size limit, which HSLCOMPAT_RECORD_LIMIT sets",
    Stop.FAILURE: "the program could not write all of it",
}


class RecordingError(Exception):
    """A recording that cannot be used."""

    def __init__(self, folder: Path, problem: str) -> None:
        super().__init__(f"{folder} {problem}")


@dataclass(slots=True)
class RecordedCall:
    """One call. `after` is None if it did not end, and holds "exception" if it raised one."""

    number: int
    routine: str
    thread: int
    before: Snapshot
    after: Snapshot | None = None


class Recording:
    """The calls in a folder. Equal arrays among them are one read-only object.

    Attributes
    ----------
    origin : str
        What made the recording, and when.
    cut_short : str or None
        Why the run may have gone on after these calls.
    has_other_process : bool
        Whether another process of the run made calls, which are not among these.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.calls: list[RecordedCall] = []
        self.cut_short: str | None = None
        self._arrays: dict[tuple[str, int, int], Array] = {}
        self._entries: dict[tuple[Any, ...], Passed] = {}
        try:
            self._read()
        except OSError as error:
            name = Path(error.filename or layout.ARRAYS).name
            raise RecordingError(folder, f"cannot be read: {name}: {error.strerror}") from error
        if not self.calls:
            raise RecordingError(
                folder, f"holds no calls{f': {self.cut_short}' * bool(self.cut_short)}"
            )

    def _read(self) -> None:
        if not self.folder.is_dir():
            problem = "is not a folder" if self.folder.exists() else "does not exist"
            raise RecordingError(self.folder, problem)
        if not (self.folder / layout.CALLS).is_file():
            advice = "run the program with HSLCOMPAT_RECORD set to this folder"
            raise RecordingError(self.folder, f"holds no recording: {advice}")
        with (self.folder / layout.CALLS).open("rb") as lines:
            self._line = 1
            try:
                self._read_header(lines.readline())
                self._map_arrays()
                self._read_calls(lines)
            except DAMAGE as error:
                detail = f": {error}" if type(error) is ValueError else " is not in the format"
                problem = f"is damaged: line {self._line} of {layout.CALLS}{detail}"
                raise RecordingError(self.folder, problem) from error

    def _read_header(self, line: bytes) -> None:
        header = json.loads(line)
        if (found := _natural(header["hslcompat_recording"])) > layout.FORMAT:
            problem = f"is in format {found}, from a later release; upgrade hslcompat to read it"
            raise RecordingError(self.folder, problem)
        if found != layout.FORMAT:
            raise ValueError(f"there is no format {found}")
        self.origin = "{language}, release {release}, {started}".format_map(header)
        self.cut_short = _STOPS.get(Stop(header["stopped"]))
        self.has_other_process = bool(header["other_process"])

    def _map_arrays(self) -> None:
        path = self.folder / layout.ARRAYS
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(layout.ARRAYS_START)) == layout.ARRAYS_START:
                    self._content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
                    return
        raise RecordingError(self.folder, f"is damaged: {layout.ARRAYS} is missing or not ours")

    def _read_calls(self, lines: Iterable[bytes]) -> None:
        for line in lines:
            self._line += 1
            if not line.endswith(b"\n"):
                self.cut_short = self.cut_short or "its last line is incomplete"
            elif layout.is_intact(line):
                self._add(json.loads(line))
            else:
                raise ValueError("the checksum is wrong")
        if unfinished := next((call for call in self.calls if call.after is None), None):
            self.cut_short = self.cut_short or f"call {unfinished.number} did not return"

    def _add(self, record: dict[str, Any]) -> None:
        number, count = _natural(record["call"]), len(self.calls)
        if "in" in record and number == count + 1:
            routine, thread = str(record["routine"]), _natural(record["thread"])
            self.calls.append(RecordedCall(number, routine, thread, self._snapshot(record["in"])))
        elif "out" in record and 1 <= number <= count and self.calls[number - 1].after is None:
            self.calls[number - 1].after = self._snapshot(record["out"])
        else:
            raise ValueError(f"call {number} is out of sequence")

    def _snapshot(self, entries: dict[str, Any]) -> Snapshot:
        return {name: self._entry(entry) for name, entry in entries.items()}

    def _entry(self, entry: Any) -> Entry:
        if entry is None or isinstance(entry, int | float | str):
            return entry
        if (key := tuple(entry)) not in self._entries:
            self._entries[key] = self._passed(*entry)
        return self._entries[key]

    def _passed(self, code: str, *numbers: Any) -> Passed:
        size, needs, rows, offset, count = map(_natural, numbers)
        if count > size or (size and rows > size):
            raise ValueError("an array has sizes that disagree")
        if (key := (code, offset, count)) not in self._arrays:
            self._arrays[key] = self._array(DTYPES[code], offset, count)
        return Passed(self._arrays[key], size, needs, rows)

    def _array(self, dtype: np.dtype[Any], offset: int, count: int) -> Array:
        start = offset + layout.DIGEST_BYTES
        content = self._content[start : start + count * dtype.itemsize]
        whole = len(content) == count * dtype.itemsize
        if count and not (whole and layout.digest(content) == self._content[offset:start]):
            raise ValueError(f"one of its arrays in {layout.ARRAYS} is missing or has changed")
        return np.frombuffer(content, dtype)


def _natural(value: Any) -> int:
    if type(value) is not int or value < 0:
        raise TypeError("not a count")
    return value
