"""A generated program while it runs, and the exchange of operands with it."""

import contextlib
import os
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fortran.building import Program
from hslcompat.conformance._fortran.source import MARKER
from hslcompat.conformance._implementation import Differs, Untested, address_space_limited
from hslcompat.conformance._processes import describe_end


@dataclass
class Operands:
    """The four lists of the generated program."""

    s: list[int]
    w: Array = field(default_factory=lambda: np.empty(0))
    iv: list[Array] = field(default_factory=list)
    rv: list[Array] = field(default_factory=list)

    def pack(self) -> bytes:
        lists: list[Any] = [[len(self.iv), len(self.rv)], self.s, self.w, *self.iv, *self.rv]
        return b"".join(np.append(float(np.size(x)), np.ravel(x, "F")).tobytes() for x in lists)

    def unpack(self, reply: bytes) -> "Operands":
        """Read the reply to these operands, which has as many arrays."""
        rest, lists = np.frombuffer(reply), []
        while len(rest):
            end = int(rest[0]) + 1
            lists.append(rest[1:end])
            rest = rest[end:]
        s, w, *arrays = lists
        return Operands(s.astype(int).tolist(), w, arrays[: len(self.iv)], arrays[len(self.iv) :])


class Server:
    """One program, which starts when it is first needed and again after it has ended.

    Attributes
    ----------
    printed, written : str
        All that the library has put on standard output, and on the unit that the program opens.
    spare : int or None
        The bytes that the library may allocate in a step, if they are limited.
    """

    def __init__(self, program: Program) -> None:
        self.program, self.printed, self.written = program, "", ""
        self.spare: int | None = None
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        return self._process is not None

    def require(self, part: str) -> None:
        if part not in self.program.parts:
            complaint = self.program.lacks.get(part)
            if complaint is None:
                raise Untested(f"{part} exists only in Python")
            raise Untested(f"{part} is missing: {complaint}")

    def run(self, part: str, operands: Operands) -> Operands:
        """Run one part. If the program ends instead, raise `Differs`."""
        self.require(part)
        process, request = self._process or self._start(), operands.pack()
        (self._folder / "request").write_bytes(request)
        with contextlib.ExitStack() as stack:
            if self.spare is not None:  # The program holds several copies of its operands.
                limit = self.spare + 5 * len(request)
                stack.enter_context(address_space_limited(process.pid, limit))
            done = self._step(process, self.program.parts.index(part) + 1)
        if not done:
            self._errors.seek(0)
            ending = describe_end(process.wait(), self._errors.read())
            self.stop()
            raise Differs(f"{part} {ending}")
        self.written += self._unit.read().decode(errors="replace")
        return operands.unpack((self._folder / "reply").read_bytes())

    def _start(self) -> subprocess.Popen[bytes]:
        self._resources = resources = contextlib.ExitStack()
        beside = Path(self.program.path).parent
        self._folder = Path(resources.enter_context(tempfile.TemporaryDirectory(dir=beside)))
        self._errors = resources.enter_context((self._folder / "errors").open("w+b"))
        self._unit = resources.enter_context((self._folder / "unit").open("w+b", buffering=0))
        self._process = subprocess.Popen(
            [self.program.path, self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | self.program.environment,
        )
        resources.callback(self._process.communicate)
        resources.callback(self._process.kill)
        return self._process

    def _step(self, process: subprocess.Popen[bytes], number: int) -> bool:
        """Ask for a part, collect what is printed, and tell whether the part came to its end."""
        assert process.stdin is not None
        assert process.stdout is not None
        with contextlib.suppress(BrokenPipeError):
            os.write(process.stdin.fileno(), b"%d\n" % number)
        for line in process.stdout:
            text, marker, _ = line.decode(errors="replace").partition(MARKER)
            self.printed += text
            if marker:
                return True
        return False

    def stop(self) -> None:
        if self._process is not None:
            self._process = None
            self._resources.close()
