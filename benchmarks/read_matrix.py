"""The time to read a matrix file, against its size and against SciPy's readers.

python -m benchmarks.read_matrix [MEGABYTES ...] [--cpu] [--update]
"""

import gzip
import io
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from benchmarks.common import Timed, peak_memory, race, report, summarize, threads
from hslcompat.io import read_matrix

PER_COLUMN = 12
BYTES_PER_ENTRY = 34.2


def random_matrix(megabytes: float) -> Any:
    """A matrix whose Harwell-Boeing file has about this size."""
    rng = np.random.default_rng(0)
    n = int(megabytes * 1e6 / BYTES_PER_ENTRY / PER_COLUMN)
    rows = np.arange(PER_COLUMN) * (n // PER_COLUMN) + rng.integers(n // PER_COLUMN, size=(n, 1))
    pointers = np.arange(n + 1) * PER_COLUMN
    return sp.csc_array((rng.standard_normal(rows.size), rows.ravel(), pointers), shape=(n, n))


def cards(numbers: Any, field: str, per_line: int) -> str:
    full, rest = divmod(numbers.size, per_line)
    layout = (field * per_line + "\n") * full + (field * rest + "\n") * bool(rest)
    return layout % tuple(numbers.tolist())


def write_harwell_boeing(path: Path, matrix: Any) -> None:
    """Write the one kind of file that SciPy reads too: RUA, with E exponents and spaced fields."""
    sections = [
        cards(matrix.indptr + 1, "%8d", 10),
        cards(matrix.indices + 1, "%8d", 10),
        cards(matrix.data, "%25.16E", 3),
    ]
    counts = [section.count("\n") for section in sections]
    header = [
        f"{'Random':72}{'RANDOM':8}",
        "".join(f"{count:14d}" for count in [sum(counts), *counts, 0]),
        f"{'RUA':14}" + "".join(f"{size:14d}" for size in [*matrix.shape, matrix.nnz, 0]),
        f"{'(10I8)':16}{'(10I8)':16}{'(3E25.16)':40}\n",
    ]
    path.write_text("\n".join(header) + "".join(sections))


def measure(name: str, path: Path, matrix: Any, peer: Callable[..., Any]) -> list[object]:
    read = partial(read_matrix, path)
    if (read().matrix != matrix).nnz:
        raise SystemExit(f"{name} was misread")
    megabytes = path.stat().st_size / 1e6
    calls = [Timed(lambda _: read()), Timed(lambda _: peer(path, spmatrix=False).tocsc())]
    ours, theirs = race(calls, rounds=3, repeats=1 if megabytes > 50 else 3)
    memory = peak_memory(read) / 1e6 / megabytes
    return [name, megabytes, ours, megabytes / ours, ours / theirs, memory]


def market_variants(path: Path, matrix: Any) -> Iterator[list[object]]:
    """Measure the other ways in which a clean file comes, and one that is not clean."""
    symmetric = sp.tril(matrix) + sp.tril(matrix, -1).T
    scipy.io.mmwrite(path, symmetric, symmetry="symmetric")
    yield measure("symmetric", path, symmetric, scipy.io.mmread)
    scipy.io.mmwrite(path, matrix)
    text = path.read_bytes()
    for name, suffix, content in [
        ("CRLF", ".mtx", text.replace(b"\n", b"\r\n")),
        ("gzip", ".gz", gzip.compress(text, 1)),
        ("not clean: D exponents", ".mtx", text.replace(b"E", b"D")),
    ]:
        path.with_suffix(suffix).write_bytes(content)
        yield measure(name, path.with_suffix(suffix), matrix, scipy.io.mmread)


def main() -> None:
    sizes = [float(word) for word in sys.argv[1:] if not word.startswith("-")] or [1, 10, 110]
    rows = []
    scipy.io.mmwrite(io.BytesIO(), np.eye(1))  # loads the library, so that `threads` limits it
    with tempfile.TemporaryDirectory() as folder, threads(1):
        path = Path(folder, "matrix.mtx")
        for matrix in map(random_matrix, sizes):
            write_harwell_boeing(path, matrix)
            rows.append(measure("Harwell-Boeing", path, matrix, scipy.io.hb_read))
            scipy.io.mmwrite(path, matrix)
            rows.append(measure("Matrix Market", path, matrix, scipy.io.mmread))
        rows += market_variants(path, random_matrix(statistics.median(sizes)))
    header = ["format", "MB", "seconds", "MB/s", "time / SciPy's", "peak memory / file size"]
    report("read_matrix", header, rows)
    for name in ("Harwell-Boeing", "Matrix Market"):
        ratios = (1 / row[4] for row in rows if row[0] == name)
        summarize(f"`read_matrix` against SciPy, {name}", ratios)


if __name__ == "__main__":
    main()
