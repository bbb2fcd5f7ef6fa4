"""Fortran output units: where the messages of the legacy calls go."""

import functools
import io
import operator
import os
import sys
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TextIO

Writer = Callable[[int, str], None]  # puts a line on one of a linked program's units

_lock = threading.RLock()
_bound: dict[int, tuple[TextIO, bool]] = {}  # the stream, and whether it was opened here
_writer: ContextVar[Writer | None] = ContextVar("writer", default=None)


def open_unit(number: int, file: str | os.PathLike[str] | TextIO) -> TextIO:
    """Bind a unit number to a file, as Fortran's OPEN does, and return the stream.

    Parameters
    ----------
    number : int
        The unit, not negative. Whatever it was bound to is closed as by `close_unit`.
    file : path or text stream
        A path is opened for writing, from its start.

    Examples
    --------
    >>> import io
    >>> log = open_unit(11, io.StringIO())
    >>> close_unit(11)
    """
    number = operator.index(number)
    if number < 0:
        raise ValueError(f"a unit number cannot be negative, got {number}")
    if isinstance(file, str | os.PathLike):
        return _bind(number, open(file, "w", encoding="utf-8"), owned=True)
    if not hasattr(file, "write") or isinstance(file, io.RawIOBase | io.BufferedIOBase):
        raise TypeError(f"file must be a path or a text stream, not {type(file).__name__}")
    return _bind(number, file, owned=False)


def _bind(number: int, stream: TextIO, owned: bool) -> TextIO:
    with _lock:
        close_unit(number)
        _bound[number] = stream, owned
    return stream


def close_unit(number: int) -> None:
    """Unbind a unit. A file that was bound by its path is closed; a caller's stream stays open."""
    with _lock:
        stream, owned = _bound.pop(operator.index(number), (None, False))
        if stream is not None and owned:
            stream.close()


def redirected(function: Callable[..., Any], writer: Writer) -> Callable[..., Any]:
    """Have a function send its lines to `writer`, since a linked program owns its units.

    Python's own calls, in between or on other threads, keep theirs.
    """

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        token = _writer.set(writer)
        try:
            return function(*arguments)
        finally:
            _writer.reset(token)

    return call


def _stream(unit: int) -> TextIO:
    if unit in _bound:
        return _bound[unit][0]
    if unit in (0, 6):
        return sys.stdout if unit else sys.stderr
    return open_unit(unit, f"fort.{unit}")


def write(unit: int, text: str) -> None:
    """Write `text` and a line end to a unit. A negative unit is silent.

    A unit that cannot be written must not cost the caller a result or a flag, so the text then goes
    to standard error, with the cause.
    """
    if unit < 0:
        return
    if writer := _writer.get():
        for line in text.split("\n"):
            writer(unit, line)
        return
    with _lock:
        try:
            stream = _stream(unit)
            stream.write(text + "\n")
            stream.flush()
        except (OSError, ValueError) as error:
            print(f"hslcompat cannot write to unit {unit} ({error}):\n{text}", file=sys.stderr)
