"""Running probes in a worker process, which is replaced when it crashes or hangs."""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path
from typing import Any, Self

from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fact import DIFFERS, UNTESTED, Fact, Verdict
from hslcompat.conformance._fortran.building import Builder, Program
from hslcompat.conformance._processes import describe_end

TIMEOUT = 30.0  # seconds for one call, which may have to compile its kernels first
_HANGS = 3  # after which a routine that has never returned is called no more
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from hslcompat.conformance._worker import main; main()"
)


class Crashed(Exception):
    """The worker has ended. The message says how."""


class WorkerProcess:
    """A worker and all that it starts, in a process group of their own."""

    def __init__(self, path: list[str]) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={name: value for name, value in os.environ.items() if name != "HSLCOMPAT_RECORD"},
            start_new_session=True,
        )
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                self._inbox.put(line)
        self._inbox.put(b"")

    def send(self, **message: Any) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):  # `receive` will say why
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()

    def receive(self, seconds: float) -> Any:
        """Return the next message, or raise `Crashed` or `TimeoutError`."""
        try:
            line = self._inbox.get(timeout=min(seconds, threading.TIMEOUT_MAX))
        except queue.Empty:
            raise TimeoutError(f"did not return within {seconds:.3g} s") from None
        if line:
            return json.loads(line)
        status = self._process.wait()
        self._errors.seek(0)
        raise Crashed(describe_end(status, self._errors.read()))

    def end(self, patience: float = 0) -> None:
        """Ask the worker to leave, and after `patience` seconds kill what remains of its group."""
        assert self._process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        with contextlib.suppress(ProcessLookupError):
            if os.name == "posix":
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
        self._process.wait()
        self._errors.close()


class Supervisor:
    """Gives verdicts on this package, on a Python `module`, or on the Fortran library of `flags`.

    `module` is a name, or the path of a .py file. If it cannot be imported, `verdict` raises
    `ImportError`, and if no program can be built with `flags`, `BuildError`.
    """

    def __init__(
        self, module: str | None = None, flags: str | None = None, timeout: float = TIMEOUT
    ) -> None:
        self._path = [os.path.abspath(folder) for folder in sys.path]
        self._unfit: str | None = None  # why the module cannot be imported
        if module is not None:
            folder = Path.cwd()
            if module.endswith(".py"):
                self._unfit = None if Path(module).is_file() else f"there is no file {module}"
                folder, module = Path(module).absolute().parent, Path(module).stem
            self._path.insert(0, str(folder))
        self._module, self._flags, self._timeout = module, flags, timeout
        self._worker: WorkerProcess | None = None
        self._builder: Builder | None = None
        self._programs: dict[str, dict[str, Program]] = {}
        self._resources = contextlib.ExitStack()
        # A step is a routine, or all else in a family's probes.
        self._hangs: Counter[str] = Counter()  # by step
        self._slowest: dict[str, float] = {}  # of the steps that came to their end

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object = None, *details: object) -> None:
        self.close(patience=0 if kind else 5)

    def close(self, patience: float = 5) -> None:
        """End the worker, within `patience` seconds, and delete the generated programs."""
        self._end_worker(patience)
        self._resources.close()

    def verdict(self, fact: Fact) -> Verdict:
        programs = None
        if self._flags is not None:
            if fact.family not in declared.FORTRAN_FAMILIES:
                return Verdict(UNTESTED, "this family has no Fortran interface")
            programs = self._build(fact.family, self._flags)
        used = self._worker is not None
        verdict, crashed = self._ask(fact, programs)
        if crashed and used:  # An earlier probe may have done the harm.
            verdict, _ = self._ask(fact, programs)
        return verdict

    def _build(self, family: str, flags: str) -> dict[str, Program]:
        if self._builder is None:
            folder = self._resources.enter_context(tempfile.TemporaryDirectory(prefix="conform-"))
            self._builder = Builder(flags, Path(folder))
        if family not in self._programs:
            precisions = ["double", "single"] if family in declared.HSL_FAMILIES else ["double"]
            self._programs[family] = {
                kind: self._builder.build(family, kind) for kind in precisions
            }
        return self._programs[family]

    def _ask(self, fact: Fact, programs: dict[str, Program] | None) -> tuple[Verdict, bool]:
        """Return the verdict, and whether the worker crashed over it."""
        worker = self._worker or self._start_worker()
        worker.send(id=fact.id, programs=programs, shunned=self._shunned())
        routine = None
        try:
            while True:
                start, step = time.monotonic(), routine or fact.family
                kind, *content = worker.receive(self._patience(step))
                self._slowest[step] = max(time.monotonic() - start, self._slowest.get(step, 0))
                if kind == "verdict":
                    return Verdict(*content), False
                (routine,) = content
        except (Crashed, TimeoutError) as failure:
            self._end_worker()
            crashed = isinstance(failure, Crashed)
            self._hangs[step] += not crashed
            subject = routine or "a constructor or a method"
            return Verdict(DIFFERS, f"{subject} {failure}"), crashed

    def _patience(self, step: str) -> float:
        """A step that has hung before gets less time, though far more than it has yet needed."""
        if not self._hangs[step]:
            return self._timeout
        return min(self._timeout, max(self._timeout / 10, 10 * self._slowest.get(step, 0)))

    def _shunned(self) -> dict[str, str]:
        return {
            step: f"{step} has hung {hangs} times, and never returned"
            for step, hangs in self._hangs.items()
            if hangs >= _HANGS and step not in self._slowest
        }

    def _start_worker(self) -> WorkerProcess:
        if self._unfit is None:
            self._worker = worker = WorkerProcess(self._path)
            worker.send(module=self._module)
            try:
                kind, *content = worker.receive(max(self._timeout, TIMEOUT))
            except (Crashed, TimeoutError) as failure:
                kind, content = "unfit", [f"it {failure}"]
            if kind == "ready":
                return worker
            self._end_worker()
            self._unfit = content[0]
        raise ImportError(f"cannot import {self._module or 'hslcompat'}: {self._unfit}")

    def _end_worker(self, patience: float = 0) -> None:
        if self._worker is not None:
            self._worker.end(patience)
            self._worker = None
