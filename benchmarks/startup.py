"""The time from a new process to its first answer, and the first compilation of each family."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import report, summarize

FLOOR = """
import numpy, scipy.sparse, scipy.linalg, numba

@numba.njit(cache=True)
def total(x):
    return x.sum()

total(numpy.ones(3))
"""

HSL = """
import numpy as np, hslcompat as h
keep, control, info, z = h.{0}_keep(), h.{0}_control(), h.{0}_info(), np.ones(3)
h.{0}_factorize({1}, [1, 3, 5, 6], [1, 2, 2, 3, 3], [4.0, 1, 4, 1, {2}], 2, 2, keep, control, info)
assert info.flag == 0
h.{0}_precondition({3}, keep, z, z, info)
"""

SKYLINE = """
import numpy as np, cxmlcompat as c
au, x, work = np.array([2.0, -1, 2]), np.zeros(2), (np.zeros(6, np.int32), np.zeros(6))
system = np.ones(2), 2, x, 2, np.zeros(1), np.zeros(1), 1
params = c.IParam(niwrk=6, nrwrk=6), c.RParam()
assert c.dsskyx(2, au, 0 * au, [1, 3], 3, *system, *params, *work) == 0
"""

GRID = "import numpy as np, hslcompat as h\nA, b = h.gallery.poisson(20, 20), np.ones(400)\n"

CASES = {
    "MI28": HSL.format("mi28", "3", "4", "3"),
    "MI30": HSL.format("mi30", "3, 1", "-4", "1, 3"),
    "MI35": HSL.format("mi35", "3, 3", "4", "3"),
    "DSSKYX, Numba kernel": SKYLINE,
    "`solve`": GRID + "h.solve(A @ A, b)",
    "sparse `LSE`": GRID + "h.elemental.LSE(A, b[None], b, b[:1])",
    "sparse `AdaptiveCG`": GRID
    + "s = h.adpcg.AdaptiveCG(direct=True)\nwith s.round(A): s.solve(b)",
}


def run(source: str, folder: Path) -> float:
    """Time a script in a new process, with the kernel cache of `folder`."""
    script = folder / "script.py"
    if not script.exists():
        script.write_text(source)
    env = {**os.environ, "NUMBA_CACHE_DIR": str(folder), "CXMLCOMPAT_BACKEND": "numba"}
    start = time.perf_counter()
    subprocess.run([sys.executable, script], env=env, check=True)
    return time.perf_counter() - start


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        base = Path(tempfile.mkdtemp(dir=scratch))
        run(FLOOR, base)
        for name, source in CASES.items():
            folder = Path(tempfile.mkdtemp(dir=scratch))
            cold = run(source, folder)
            pairs = [(run(source, folder), run(FLOOR, base)) for _ in range(5)]
            warm, floor = map(min, zip(*pairs, strict=True))
            rows.append([name, cold, warm, floor, warm / floor])
    header = ["first call of", "empty cache, s", "warm cache, s", "floor, s", "warm / floor"]
    report("startup", header, rows)
    summarize("First answer with an empty cache, s", (row[1] for row in rows))
    summarize("First answer with a warm cache, s", (row[2] for row in rows))
    summarize("Time with a warm cache over that of a bare Numba script", (row[4] for row in rows))


if __name__ == "__main__":
    main()
