"""What reading a file gives: its contents, or an error."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray
from scipy.sparse import csc_array

from hslcompat._base.pickles import VersionedRecord


@dataclass(frozen=True, eq=False)
class MatrixFile(VersionedRecord):
    """The contents of a matrix file.

    Attributes
    ----------
    matrix : scipy.sparse.csc_array
        The whole matrix (both triangles, elements assembled), float64 or complex128.
    rhs : numpy.ndarray or None
        The right-hand sides, one a column, if the file has any.
    title : str
        The title, or "" if the file has none.
    """

    matrix: "csc_array[Any]"
    rhs: NDArray[Any] | None
    title: str


class MatrixFileError(ValueError):
    """A file does not hold a valid matrix.

    Attributes
    ----------
    path : str
        The file.
    line : int or None
        The line, counted from 1, or None for a fault of the file as a whole.
    cause : str
        What is wrong.
    """

    def __init__(self, path: str, line: int | None, cause: str) -> None:
        super().__init__(path, line, cause)
        self.path = path
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.cause}"
