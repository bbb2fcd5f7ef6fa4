"""The time from a new process to its first answer, and the first compilation of each family."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import cxmlcompat
import hslcompat
from benchmarks.common import report, summarize

FLOOR = """
import numpy, scipy.sparse, scipy.linalg, numba

@numba.njit(cache=True)
def total(x):
    result = 0.0
    for value in x:
        result += value
    return result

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

WIDE = """
import numpy as np, cxmlcompat as c
s, x = c.Skyline.from_sparse(np.eye(99) + 1), np.zeros(99)
system = x + 1, 99, x, 99, np.zeros(1), np.zeros(1), 1
rest = c.IParam(niwrk=297, nrwrk=297), c.RParam(), np.zeros(297, np.int32), np.zeros(297)
assert c.dsskyx(99, s.au, 0 * s.au, s.iaudiag, s.nau, *system, *rest) == 0
"""

GRID = "import numpy as np, hslcompat as h\nA, b = h.gallery.poisson(20, 20), np.ones(400)\n"

CASES = {
    "`mi28_factorize`": HSL.format("mi28", "3", "4", "3"),
    "MI30": HSL.format("mi30", "3, 1", "-4", "1, 3"),
    "MI35": HSL.format("mi35", "3, 3", "4", "3"),
    "`dsskyx`": SKYLINE,
    "`dsskyx` on a wide band": WIDE,
    "`solve`": GRID + "h.solve(A @ A, b)",
    "sparse `LSE`": GRID + "h.elemental.LSE(A, b[None], b, b[:1])",
    "sparse `AdaptiveCG`": GRID
    + "s = h.adpcg.AdaptiveCG(direct=True)\nwith s.round(A): s.solve(b)",
}
HEADLINES = "`mi28_factorize`", "`dsskyx`", "`solve`"


def run(source: str, folder: Path) -> float:
    """Time a script in a new process, with the kernel cache of `folder`."""
    script = folder / "script.py"
    if not script.exists():
        script.write_text(source)
    env = {**os.environ, "NUMBA_CACHE_DIR": str(folder), "CXMLCOMPAT_BACKEND": "numba"}
    start = time.perf_counter()
    subprocess.run([sys.executable, script], env=env, check=True)
    return time.perf_counter() - start


def first_run(source: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return run(source, Path(folder))


def main() -> None:
    for package in hslcompat, cxmlcompat:  # pip does this when it installs them.
        compileall.compile_dir(package.__path__[0], quiet=1)
    rows = []
    for name, source in CASES.items():
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as base:
            turn = [(source, Path(folder)), (FLOOR, Path(base))]
            times = [[run(*script) for script in turn] for _ in range(6)]
        firsts = [times[0], *([first_run(source), first_run(FLOOR)] for _ in range(2))]
        cold, (warm, floor) = median(pair[0] for pair in firsts), map(min, *times[1:])
        rows.append([name, cold, median(ours / bare for ours, bare in firsts), warm, warm / floor])
    header = ["first call of", "empty cache, s", "over the floor", "warm cache, s"]
    report("startup", [*header, "over the floor"], rows)
    summarize("First answer with an empty cache, s", (row[1] for row in rows))
    for row in rows:
        if row[0] in HEADLINES:
            summarize(f"Time with an empty cache over that of the bare script, {row[0]}", [row[2]])
    others = (row[2] for row in rows if row[0] not in HEADLINES)
    summarize("Time with an empty cache over that of the bare script, the others", others)
    summarize("First answer with a warm cache, s", (row[3] for row in rows))
    summarize("Time with a warm cache over that of the bare script", (row[4] for row in rows))


if __name__ == "__main__":
    main()
