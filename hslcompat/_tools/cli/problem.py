"""The system that the files on a command line describe."""

import argparse
import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Array
from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat.io import MatrixFileError
from hslcompat.io._reader import MAX_BYTES
from hslcompat.io._system import read_system, read_vectors


@dataclass(frozen=True)
class InputProblem:
    """A real matrix and its right sides, one a column.

    `origin` says where those came from, and `notes` what was left out or decided in reading them.
    """

    path: Path
    title: str
    matrix: sp.csc_array
    rhs: Array
    origin: str
    notes: Sequence[str] = ()

    def facts(self) -> dict[str, Any]:
        rows, columns = self.matrix.shape
        return {
            "file": str(self.path),
            "title": self.title,
            "rows": rows,
            "columns": columns,
            "entries": self.matrix.nnz,
            "right_sides": self.rhs.shape[1],
            "right_sides_from": self.origin,
            "right_sides_note": "; ".join(self.notes) or None,
        }

    def refusal(self, cause: str) -> CommandError:
        """Make the error for a problem that the command does not solve."""
        return _refusal(self.path, cause)


def _refusal(path: Path, cause: str) -> CommandError:
    return CommandError(Exit.BAD_INPUT, f"{path}: {cause}")


def read_problem(arguments: argparse.Namespace) -> InputProblem:
    """Read the matrix, and the right sides of --rhs, or else of its own file, or else make one."""
    path, limit = arguments.file, int(np.ceil(arguments.max_bytes or MAX_BYTES))
    with _reading(path):
        content = read_system(path, limit)
    matrix = content.matrix
    rows, columns = matrix.shape
    _check_values(path, "matrix", matrix.data)
    if rows == 0 or columns == 0:
        raise _refusal(path, f"the matrix is {rows} by {columns}, so there is nothing to solve")
    notes: list[str] = []
    if arguments.rhs:
        with _reading(arguments.rhs):
            rhs, notes = read_vectors(arguments.rhs, rows, limit)
        origin = str(arguments.rhs)
    elif content.rhs is not None:
        rhs, origin = content.rhs, "the matrix file"
    elif rows == columns:
        rhs, origin = matrix @ np.ones((rows, 1)), "none given: b = A x, with x all ones"
    else:
        rhs, origin = np.ones((rows, 1)), "none given: b is all ones"
    _check_values(arguments.rhs or path, "right side", rhs)
    return InputProblem(path, content.title, matrix, rhs, origin, notes)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except MatrixFileError as error:
        message = str(error).replace("raise max_bytes", "raise --max-bytes")
        raise CommandError(Exit.BAD_INPUT, message) from error
    except OSError as error:
        raise _refusal(path, error.strerror or str(error)) from error


def _check_values(path: Path, name: str, values: Array) -> None:
    if np.iscomplexobj(values):
        raise _refusal(
            path,
            f"the {name} is complex, and this command solves real problems: call "
            "hslcompat.solve or hslcompat.lstsq from Python",
        )
    if not np.isfinite(values).all():
        raise _refusal(path, f"the {name} holds NaN or infinity")
