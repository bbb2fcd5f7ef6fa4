"""How many threads a call may use, and running one job on each of them."""

import os
import threading
from collections.abc import Callable


def thread_limit(variable: str) -> int:
    """Give the count in an environment variable, or else in OMP_NUM_THREADS, or else the cores."""
    if asked := os.environ.get(variable):
        if not asked.strip().isdecimal() or int(asked) < 1:
            raise ValueError(f"{variable} must be a positive integer, not {asked!r}")
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(1, min(cores or 1, int(outermost))) if outermost.isdecimal() else cores or 1


def run_together(job: Callable[[int], None], count: int) -> None:
    """Call `job(0)` on this thread, and the next numbers on others, and wait for them all.

    Each must take work from a common pool until none is left, since there may be no thread to be
    had for some. The first exception is raised at the end.
    """
    errors: list[BaseException] = []

    def run(number: int) -> None:
        try:
            job(number)
        except BaseException as error:
            errors.append(error)

    helpers = []
    try:
        for number in range(1, count):
            helper = threading.Thread(target=run, args=(number,), name="hslcompat", daemon=True)
            try:
                helper.start()
            except RuntimeError:
                break
            helpers.append(helper)
        job(0)
    finally:
        for helper in helpers:
            helper.join()
    if errors:
        raise errors[0]
