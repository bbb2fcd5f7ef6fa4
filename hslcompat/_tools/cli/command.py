"""The frame of both commands: their common arguments, and the way a run ends."""

import argparse
import importlib
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import hslcompat
from hslcompat._tools.cli.failure import EXIT_HELP, CommandError, Exit
from hslcompat._tools.cli.terminal.report import print_report
from hslcompat._tools.cli.terminal.text import escaping_streams, printable


class _ArgumentParser(argparse.ArgumentParser):
    """It runs before the streams are escaped, since argparse may colour its own text."""

    def error(self, message: str) -> NoReturn:
        super().error(printable(message))


class Command:
    """A command with subcommands.

    A subcommand's handler is named as "module:function", where ".module" is in the command's own
    package. It is imported only when it runs, so that help and mistakes are answered at once. It
    may return an exit code.
    """

    def __init__(self, name: str, description: str) -> None:
        self.name = name
        self._parser = _ArgumentParser(
            prog=name,
            description=description,
            epilog=EXIT_HELP,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        self._parser.add_argument(
            "--version", action="version", version=f"{name} {hslcompat.__version__}"
        )
        self._subcommands = self._parser.add_subparsers(metavar="COMMAND", required=True)
        self.dashed_options: list[str] = []  # those whose value may itself start with a dash

    def add(
        self, name: str, handler: str, summary: str, details: str = "", exits: str = EXIT_HELP
    ) -> argparse.ArgumentParser:
        """Add a subcommand, and return its parser."""
        parser: argparse.ArgumentParser = self._subcommands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.\n\n{details}",
            epilog=exits,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.set_defaults(handler=handler, package=self.name, json=False)
        return parser

    def add_solve(self, summary: str, details: str) -> argparse.ArgumentParser:
        """Add `solve`, with the arguments that name its files."""
        parser = self.add("solve", ".solve:solve", summary, details)
        add = parser.add_argument
        add("file", type=Path, metavar="FILE", help="Matrix Market, Harwell- or Rutherford-Boeing")
        add("--rhs", type=Path, metavar="FILE", help="right sides: such a file, or plain numbers")
        add("--output", "-o", type=Path, metavar="FILE", help="write x there, in Matrix Market")
        add("--plot", type=Path, metavar="IMAGE", help="draw the matrix, factor and convergence")
        add("--max-bytes", type=positive, metavar="N", help="limit on an input's expanded size")
        add_json(parser)
        return parser

    def add_installation_commands(self, driver: str) -> None:
        """Add `info`, `warmup` and `flags`."""
        add_json(self.add("info", ".installation:info", "show versions, kernels and caches"))
        self.add("warmup", ".warmup:warmup", "compile the kernels ahead of their first use")
        self.add(
            "flags",
            "hslcompat._tools.cli.environment:flags",
            "print the flags that link a Fortran driver",
            f"The library is built on first use. Example:\n\n"
            f"  gfortran {driver} $({self.name} flags)",
        )

    def run(self, argv: Sequence[str] | None) -> int:
        """Run a command line, and return the exit code."""
        arguments = self._parser.parse_args(self._attach_values(argv))
        code = Exit.DONE
        try:
            with escaping_streams():
                try:
                    code = _handle(arguments)
                except CommandError as error:
                    code = error.code
                    self._tell(error, arguments.json)
        except BrokenPipeError:  # the reader has left, as `head` does
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return code

    def _attach_values(self, argv: Sequence[str] | None) -> list[str]:
        """Write `--against -lhsl` as `--against=-lhsl`, or argparse would see two options."""
        words: list[str] = []
        for word in sys.argv[1:] if argv is None else argv:
            if words and words[-1] in self.dashed_options:
                words[-1] += f"={word}"
            else:
                words.append(word)
        return words

    def _tell(self, error: CommandError, as_json: bool) -> None:
        if as_json:
            print_report({**error.report, "error": "\n".join(error.lines)}, as_json)
        elif error.report:
            print_report(error.report, as_json)
        print(f"{self.name}:", "\n".join(map(printable, error.lines)), file=sys.stderr)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def _handle(arguments: argparse.Namespace) -> Exit:
    from hslcompat._base.build import BuildError

    module, _, function = arguments.handler.partition(":")
    try:
        handlers = importlib.import_module(module, f"{arguments.package}._tools.cli")
        code: Exit = getattr(handlers, function)(arguments) or Exit.DONE
        sys.stdout.flush()
        return code
    except BuildError as error:
        raise CommandError.of_lines(Exit.ENVIRONMENT, str(error)) from error
    except MemoryError as error:
        raise CommandError(Exit.ENVIRONMENT, f"out of memory. {error}".strip()) from error
    except KeyboardInterrupt as error:
        raise CommandError(Exit.INTERRUPTED, "interrupted") from error


def positive(text: str) -> float:
    """Read an option's value, which may have Fortran's exponent letter."""
    try:
        value = float(text.lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
    return value
