"""Read sparse matrices from Matrix Market, Harwell-Boeing and Rutherford-Boeing files."""

from hslcompat._base.pickles import pin
from hslcompat.io._reader import read_matrix
from hslcompat.io._types import MatrixFile, MatrixFileError

__all__ = ["MatrixFile", "MatrixFileError", "read_matrix"]

pin(__name__, MatrixFile, MatrixFileError)
