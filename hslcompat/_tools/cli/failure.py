"""How a command ends."""

import enum
from collections.abc import Mapping
from typing import Any, Self


class Exit(enum.IntEnum):
    """Exit codes. argparse gives 2 itself."""

    DONE = 0
    UNSOLVED = 1
    DIFFERENT = 1
    USAGE = 2
    BAD_INPUT = 3
    ENVIRONMENT = 4
    INTERRUPTED = 130


EXIT_HELP = """exit codes:
  0  done
  1  not solved: no convergence, a singular matrix, or a small pivot
  2  a mistake in the command line
  3  an input file cannot be read, or is not a problem that this command solves
  4  something is missing: a compiler, a package, memory, or a place to write"""


class CommandError(Exception):
    """A failure that is told in one message, with no traceback. `report` is what was found out.

    The message is one line, so a line break in a file's name is shown as an escape. Further lines
    are the exception's notes.
    """

    def __init__(self, code: Exit, message: str, report: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.report = report or {}

    @classmethod
    def of_lines(cls, code: Exit, text: str, report: Mapping[str, Any] | None = None) -> Self:
        """Make the error for a text whose line breaks are meant, such as a compiler's output."""
        first, *others = text.split("\n")
        error = cls(code, first, report)
        for line in others:
            error.add_note(line)
        return error

    @property
    def lines(self) -> list[str]:
        return [str(self), *getattr(self, "__notes__", [])]
