"""A status line on a terminal: the step, its time so far, and whether a kernel is compiling."""

import contextlib
import shutil
import sys
import threading
import time
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from hslcompat._tools.cli.terminal.text import shown_on, unescaped

_QUIET_SECONDS = 0.5  # quick work shows nothing
_TICK_SECONDS = 0.2
_CLEAR = "\r\x1b[K"


class Progress:
    """What the command is doing. Set `step`; a thread draws it."""

    def __init__(self, step: str) -> None:
        self.step = step
        self._compiling: list[str] = []

    def notify(self, event: Any) -> None:
        """Follow Numba's compilations, which nest."""
        if event.is_start:
            self._compiling.append(event.data["dispatcher"].py_func.__name__)
        else:
            self._compiling.pop()

    def draw(self, stop: threading.Event) -> None:
        start = time.monotonic()
        if stop.wait(_QUIET_SECONDS):
            return
        while not stop.is_set():
            kernel = "".join(f": compiling {name} (first use only)" for name in self._compiling[:1])
            line = f"{time.monotonic() - start:5.1f} s  {self.step}{kernel}"
            _show(line)
            stop.wait(_TICK_SECONDS)
        _show("")


def _show(line: str) -> None:
    fitted = _fitted(shown_on(sys.stderr, line), shutil.get_terminal_size().columns - 1)
    print(_CLEAR + fitted, end="", file=unescaped(sys.stderr), flush=True)


def _fitted(line: str, columns: int) -> str:
    """Cut a line, which could not be cleared if it wrapped. Some letters take two cells."""
    for count, letter in enumerate(line):
        columns -= 2 if unicodedata.east_asian_width(letter) in ("W", "F") else 1
        if columns < 0:
            return line[:count]
    return line


@contextlib.contextmanager
def progress(step: str) -> Iterator[Progress]:
    """Draw the status line while the block runs, if standard error is a terminal."""
    status = Progress(step)
    if not sys.stderr.isatty():
        yield status
        return
    from numba.core import event

    event.Listener.register(Progress)  # not a base class, so that a pipe needs no Numba
    stop = threading.Event()
    painter = threading.Thread(target=status.draw, args=(stop,), daemon=True)
    painter.start()
    try:
        with event.install_listener("numba:compile", status):
            yield status
    finally:
        stop.set()
        painter.join()


def run_steps(steps: Mapping[str, Callable[[], object]]) -> None:
    """Run named steps, each under the status line, and print a line as each is done."""
    for name, step in steps.items():
        start = time.monotonic()
        with progress(name):
            step()
        print(f"ready in {time.monotonic() - start:4.1f} s: {name}", flush=True)
