"""Keeping users' text inert: a name or a title is shown, and never obeyed."""

import contextlib
import os
import shlex
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

# Controls, format characters such as those of bidirectional text, surrogates, unassigned code
# points, and the separators of lines and paragraphs.
_HIDDEN = {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}
_JOINERS = "\u200c\u200d"  # format characters that Persian and the Indic scripts are spelt with


def escape(letter: str) -> str:
    return ascii(letter)[1:-1]


def printable(text: str, keep: str = "") -> str:
    """Escape what a terminal would obey or hide, line breaks included, except those in `keep`."""
    keep += _JOINERS
    return "".join(
        escape(letter) if unicodedata.category(letter) in _HIDDEN and letter not in keep else letter
        for letter in text
    )


def shown_on(stream: TextIO, text: str, keep: str = "") -> str:
    """Make text printable, and escape the letters that the stream's encoding lacks."""
    encoding = stream.encoding or "utf-8"
    return printable(text, keep).encode(encoding, "backslashreplace").decode(encoding)


def shell_word(word: str) -> str:
    """Quote a word so that it can be shown, and still be pasted into a shell."""
    if shown_on(sys.stdout, word) == word:
        return shlex.quote(word)
    letters = (
        chr(b) if 32 <= b < 127 and b not in b"'\\" else f"\\{b:03o}" for b in os.fsencode(word)
    )
    return f"$'{''.join(letters)}'"


class _EscapingStream:
    """A text stream that passes on only printable text, line breaks and tabs."""

    def __init__(self, stream: TextIO) -> None:
        self.unescaped = stream

    def write(self, text: str) -> int:
        self.unescaped.write(shown_on(self.unescaped, text, keep="\n\t"))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unescaped, name)


@contextlib.contextmanager
def escaping_streams() -> Iterator[None]:
    """Escape all that the block prints, the warnings and messages of libraries included."""
    streams: list[Any] = [stream and _EscapingStream(stream) for stream in (sys.stdout, sys.stderr)]
    with contextlib.redirect_stdout(streams[0]), contextlib.redirect_stderr(streams[1]):
        yield


def unescaped(stream: TextIO) -> TextIO:
    """Return a standard stream as it was, for the command's own control codes."""
    return getattr(stream, "unescaped", stream)


def print_for_shell(line: str) -> None:
    """Print paths as the bytes that name the files, whatever the encoding of the terminal."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(os.fsencode(f"{line}\n"))
    else:
        print(line, file=unescaped(sys.stdout))
