"""What the bridge adds to a call: the same tiny problem from Fortran and from Python."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.common import best_time, report, summarize
from cxmlcompat import dsskyf, dsskys, duskyx
from cxmlcompat._tools.link import interface as cxml_interface
from hslcompat import mi35_control, mi35_factorize, mi35_info, mi35_keep, mi35_solve
from hslcompat._base.build import BuildError, fortran_compiler
from hslcompat._tools.link import interface as hsl_interface

ROUNDS, CALLS = 400, 25


def python_calls() -> dict[str, Callable[[], object]]:
    """The calls of link.f90, on arrays of the same types."""
    n, nz = 5, 9
    ptr = np.array([*range(1, 2 * n, 2), 2 * n], np.int32)
    row = np.arange(1, nz + 1, dtype=np.int32) // 2 + 1
    val = np.resize([3.0, -1.0], nz)
    factor, auf, alf, b, x = val.copy(), val.copy(), val.copy(), np.ones(n), np.ones(n)
    iparam, ferr, berr = np.zeros(100, np.int32), np.zeros(1), np.zeros(1)
    iparam[2:4] = 3 * n
    work = iparam, np.zeros(100), np.zeros(3 * n, np.int32), np.zeros(3 * n)
    other_work = [array.copy() for array in work]
    keep, control, info = mi35_keep(), mi35_control(), mi35_info()

    def factorize() -> None:
        mi35_factorize(n, n, ptr, row, val, 2, 2, keep, control, info)

    def solve() -> None:
        x[:] = b
        dsskys(n, factor, ptr, nz, x, n, 1, *work)

    factorize()
    assert dsskyf(n, factor, ptr, nz, *work) == info.flag == 0
    return {
        "mi35_solve": lambda: mi35_solve(False, n, keep, b, x, info),
        "dsskys": solve,
        "duskyx": lambda: duskyx(
            n, val, auf, ptr, nz, val, alf, ptr, nz, b, n, x, n, ferr, berr, 1, *other_work
        ),
        "mi35_factorize": factorize,
    }


def compare(driver: subprocess.Popen[str], name: str, call: Callable[[], object]) -> list[object]:
    """Give medians of short turns, so that both sides meet the same state of the machine."""
    assert driver.stdin is not None
    assert driver.stdout is not None
    rounds = []
    for _ in range(ROUNDS):
        python = best_time(lambda: [call() for _ in range(CALLS)], repeats=1)
        print(name, CALLS, file=driver.stdin, flush=True)
        clock, cpu = map(float, driver.stdout.readline().split())
        fortran = cpu if "--cpu" in sys.argv else clock
        rounds.append((python, fortran, fortran - python))
    times = np.median(rounds, axis=0)
    return [f"`{name}`", *(f"{1e6 * seconds / CALLS:.1f}" for seconds in times)]


def main() -> None:
    try:
        flags = f"{hsl_interface.flags()} {cxml_interface.flags()}".split()
    except BuildError as error:
        print(f"skipped: {error}")
        return
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # the driver inherits this one core
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "link"), Path(__file__).with_suffix(".f90")
        subprocess.run([fortran_compiler(), "-O2", source, *flags, "-o", program], check=True)
        pipe = subprocess.PIPE
        with subprocess.Popen([program], stdin=pipe, stdout=pipe, text=True) as driver:
            rows = [compare(driver, name, call) for name, call in python_calls().items()]
    report("link", ["call, n = 5", "from Python, µs", "from Fortran, µs", "the bridge, µs"], rows)
    ratios = (float(row[1]) / float(row[2]) for row in rows)
    summarize("A linked call at order 5 against the same call from Python", ratios)


if __name__ == "__main__":
    main()
