"""Timing, memory and tables for the benchmarks.

`python -m benchmarks.NAME` prints its tables and their summaries. With `--update` it also writes
the summaries into docs/performance.md.
"""

import ctypes
import gc
import math
import mmap
import re
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from benchmarks import matrices
from benchmarks.matrices import load_matrix

__all__ = [
    "Timed",
    "best_time",
    "cost_of_error",
    "geomean",
    "have_matrices",
    "load_matrix",
    "peak_memory",
    "race",
    "report",
    "summarize",
    "threads",
]

PAGE = Path(__file__).parent.parent / "docs" / "performance.md"


def have_matrices() -> bool:
    """Tell whether the public matrices are here, and print the reason for skipping if not."""
    if not matrices.FOLDER.is_dir():
        print(f"skipped: the public matrices are not in {matrices.FOLDER} (HSLCOMPAT_MATRICES)")
    return matrices.FOLDER.is_dir()


def threads(count: int) -> Any:
    """Return a context in which every BLAS and OpenMP library loaded so far has `count` threads."""
    return threadpool_limits(limits=count)


def best_time(
    run: Callable[..., object], setup: Callable[[], Any] | None = None, repeats: int = 5
) -> float:
    """Return the least of `repeats` times in seconds, of `run()` or else of `run(setup())`.

    `setup` is not timed. With `--cpu` on the command line this is CPU time, for a busy machine.
    """
    clock = time.process_time if "--cpu" in sys.argv else time.perf_counter
    best = math.inf
    for _ in range(repeats):
        arguments = (setup(),) if setup else ()
        start = clock()
        run(*arguments)
        best = min(best, clock() - start)
    return best


class Timed(NamedTuple):
    """A call, and what restores its input without being timed."""

    run: Callable[[Any], object]
    setup: Callable[[], object] = lambda: None


def race(calls: Sequence[Timed], rounds: int = 5, repeats: int = 2) -> list[float]:
    """Give each call's best time. They take turns, so that a busy spell hits them all."""
    times = [[best_time(*call, repeats) for call in calls] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def cost_of_error(solve: Callable[[], Any]) -> float:
    """Return the time of the first reading of a solution's `error` over that of the solve."""
    return best_time(lambda result: result.error, solve) / best_time(solve)


def geomean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def _status_bytes(field: str) -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split(f"{field}:")[1].split()[0])


def peak_memory(run: Callable[[], object]) -> int:
    """Return the bytes by which `run()` raises the resident size at its peak (Linux, glibc).

    Run it once before on a small problem, so that compilation is not counted. The result is at
    least a page, the resolution, so that it can enter a ratio or a geometric mean.
    """
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = _status_bytes("VmRSS")
    run()
    return max(_status_bytes("VmHWM") - before, mmap.PAGESIZE)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def _line(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(_cell, cells))} |"


def report(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    table = map(_line, [header, ["---"] * len(header), *rows])
    print(f"\n{name}\n", *table, "", sep="\n", flush=True)


def summarize(figure: str, values: Iterable[float], tried: int | None = None) -> None:
    """Print a figure's cases, geometric mean and range; with `--update`, put them in its row.

    `tried` counts the cases, if some have no value because a solver failed on them.
    """
    found = [float(value) for value in values]
    if not found:
        return
    cases = len(found) if tried in (None, len(found)) else f"{len(found)} of {tried}"
    spread = [min(found), max(found)] if len(found) > 1 else ["", ""]
    line = _line([figure, cases, geomean(found), *spread])
    print(line, flush=True)
    if "--update" in sys.argv:
        row = re.compile(rf"^\| {re.escape(figure)} \|.*", re.MULTILINE)
        page, count = row.subn(lambda _: line, PAGE.read_text())
        if count != 1:
            raise SystemExit(f"{PAGE} must have one row for {figure!r}")
        PAGE.write_text(page)
