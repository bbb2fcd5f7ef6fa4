"""Choose a file's format from its content."""

import os
from collections.abc import Callable
from typing import NoReturn, TypeVar

from hslcompat.io import _harwell_boeing, _matrix_market
from hslcompat.io._entries import Contents
from hslcompat.io._source import Source, load, open_seekable, quote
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
    return read_with(Contents.build, refuse_format, path, max_bytes)


def read_with(
    build: Callable[[Contents], T],
    otherwise: Callable[[Source], T],
    path: str | os.PathLike[str],
    max_bytes: int,
) -> T:
    """Hand a matrix file's contents to `build`, or any other file's text to `otherwise`."""
    if not max_bytes >= 1:
        raise ValueError(f"max_bytes must be positive, not {max_bytes}")
    name = os.fsdecode(path)
    try:
        found = _read(name, max_bytes)
        return build(found) if isinstance(found, Contents) else otherwise(found)
    except MemoryError as error:
        raise MatrixFileError(name, None, "there is not enough memory to read it") from error


def _read(path: str, max_bytes: int) -> Contents | Source:
    with open_seekable(path, max_bytes) as stream:
        if contents := _matrix_market.read_clean(stream, path, max_bytes):
            return contents
        source = load(stream, path, max_bytes)
    for reader in (_matrix_market, _harwell_boeing):
        if reader.recognises(source):
            return reader.read(source)
    return source


def refuse_format(source: Source) -> NoReturn:
    """Refuse a file that is in none of the formats."""
    for number, line, _ in source.lines():
        raise source.error(
            number,
            f"{quote(line)} starts neither a Matrix Market file (a '%%MatrixMarket' banner) nor a "
            "Harwell-Boeing file (a title, line counts, then a type such as RSA with the sizes)",
        )
    raise source.error(None, "the file is empty")
