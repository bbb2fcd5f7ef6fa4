"""How many threads a call may use, and running one job on each of them."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_holders: list[list[int]] = []  # for each open `serial_blas`, the counts from before the first


def thread_limit(variable: str) -> int:
    """Give the count in an environment variable, or else in OMP_NUM_THREADS, or else the cores."""
    if asked := os.environ.get(variable):
        if not asked.strip().isdecimal() or int(asked) < 1:
            raise ValueError(f"{variable} must be a positive integer, not {asked!r}")
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    outermost = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(1, min(cores or 1, int(outermost))) if outermost.isdecimal() else cores or 1


@cache
def _blas_libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController  # Only large problems pay for its search.

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _blas_counts() -> list[int]:
    return _holders[0] if _holders else [library.num_threads for library in _blas_libraries()]


def blas_threads() -> int:
    """Give the number of threads that the user allows the BLAS, or 1 if that cannot be changed."""
    with _lock:
        return min(_blas_counts(), default=1)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep the BLAS to one thread a call. Every thread must enter: OpenMP counts by thread."""
    with _lock:
        _holders.append(_blas_counts())
        for library in _blas_libraries():
            library.set_num_threads(1)
    try:
        yield
    finally:
        with _lock:
            counts = _holders.pop()
            if not _holders:
                for library, count in zip(_blas_libraries(), counts, strict=True):
                    library.set_num_threads(count)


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
