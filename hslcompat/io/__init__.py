"""Read sparse matrices from Matrix Market, Harwell-Boeing and Rutherford-Boeing files."""

from hslcompat.io._reader import read_matrix
from hslcompat.io._types import MatrixFile, MatrixFileError

__all__ = ["MatrixFile", "MatrixFileError", "read_matrix"]
