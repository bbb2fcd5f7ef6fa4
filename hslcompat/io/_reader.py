"""Choose a file's format from its content."""

import os
from collections.abc import Callable
from typing import TypeVar

from hslcompat.io import _harwell_boeing, _matrix_market
from hslcompat.io._source import Source, load, quote
from hslcompat.io._types import MatrixFile, MatrixFileError

MAX_BYTES = 2**31

T = TypeVar("T")


def read_matrix(path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> MatrixFile:
    """Read a Matrix Market, Harwell-Boeing or Rutherford-Boeing file.

    The content decides the format, the compression and the encoding. The name plays no part.

    Parameters
    ----------
    path : str or path-like
        The file, plain or compressed with gzip, bzip2 or xz.
    max_bytes : int, default 2 GiB
        The most that the file may hold once it is expanded. It also bounds the sizes that a
        header may claim.

    Returns
    -------
    MatrixFile
        With ``matrix``, ``rhs`` and ``title``.

    Raises
    ------
    MatrixFileError
        If the file is truncated, inconsistent, too large or in another format.
    OSError
        If the file cannot be opened.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "small.mtx")
    ...     _ = path.write_text(
    ...         "%%MatrixMarket matrix coordinate real symmetric\\n2 2 2\\n1 1 4D0\\n2 1 -1D0\\n"
    ...     )
    ...     read_matrix(path).matrix.toarray().tolist()
    [[4.0, -1.0], [-1.0, 0.0]]
    """
    return read_with(_parse, path, max_bytes)


def read_with(parse: Callable[[Source], T], path: str | os.PathLike[str], max_bytes: int) -> T:
    """Load a file, once, and hand its text to `parse`."""
    if not max_bytes >= 1:
        raise ValueError(f"max_bytes must be positive, not {max_bytes}")
    name = os.fsdecode(path)
    try:
        return parse(load(name, max_bytes))
    except MemoryError as error:
        raise MatrixFileError(name, None, "there is not enough memory to read it") from error


def parse_matrix(source: Source) -> MatrixFile | None:
    """Read the text in the format that it is in, or give None if it is in neither."""
    for reader in (_matrix_market, _harwell_boeing):
        if reader.recognises(source):
            return reader.read(source)
    return None


def _parse(source: Source) -> MatrixFile:
    if found := parse_matrix(source):
        return found
    for number, line, _ in source.lines():
        raise source.error(
            number,
            f"{quote(line)} starts neither a Matrix Market file (a '%%MatrixMarket' banner) nor a "
            "Harwell-Boeing file (a title, line counts, then a type such as RSA with the sizes)",
        )
    raise source.error(None, "the file is empty")
