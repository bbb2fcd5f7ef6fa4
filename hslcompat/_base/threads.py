"""How many threads a call may use, and running one job on each of them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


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


class _SerialBlas:
    """The threads that keep the BLAS to one thread a call, and its counts from before the first."""

    def __init__(self) -> None:
        self.lock, self.holders = threading.Lock(), set[object]()
        self.saved: list[int] = []

    def counts(self) -> list[int]:
        return self.saved or [library.num_threads for library in _blas_libraries()]

    def restore(self) -> None:
        if self.saved:
            for library, count in zip(_blas_libraries(), self.saved, strict=True):
                library.set_num_threads(count)
        self.saved = []

    def after_fork(self) -> None:
        """The holders have not come along."""
        self.lock, self.holders = threading.Lock(), set()
        self.restore()


_SERIAL = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_SERIAL.after_fork)


def blas_threads() -> int:
    """Give the number of threads that the user allows the BLAS, or 1 if that cannot be changed."""
    with _SERIAL.lock:
        return min(_SERIAL.counts(), default=1)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep the BLAS to one thread a call. Every thread must enter: OpenMP counts by thread."""
    holder = object()
    try:
        with _SERIAL.lock:
            _SERIAL.holders.add(holder)
            _SERIAL.saved = _SERIAL.counts()
            for library in _blas_libraries():
                library.set_num_threads(1)
        yield
    finally:
        with _SERIAL.lock:
            _SERIAL.holders.discard(holder)
            if not _SERIAL.holders:
                _SERIAL.restore()


def run_together(
    job: Callable[[int], None], count: int, close: Callable[[], None] = lambda: None
) -> None:
    """Call `job(0)` on this thread, and the next numbers on others. None works on after the return.

    Each must take work from a common pool until none is left, since some may start too late, or
    never. `close` empties the pool if this thread is interrupted. The first exception is raised.
    """
    errors: list[BaseException] = []
    permits = [threading.Lock() for _ in range(1, count)]

    def run(number: int) -> None:
        if permits[number - 1].acquire(blocking=False):
            try:
                job(number)
            except BaseException as error:
                errors.append(error)
            finally:
                permits[number - 1].release()

    try:
        for number in range(1, count):
            try:
                threading.Thread(target=run, args=(number,), name="hslcompat", daemon=True).start()
            except RuntimeError:
                break
        job(0)
    finally:
        close()
        for permit in permits:
            permit.acquire()
    if errors:
        raise errors[0]


def run_each(jobs: list[Callable[[], None]]) -> None:
    """Run some jobs side by side, or in their order if no other thread starts in time."""
    waiting = deque(jobs)

    def take(_: int) -> None:
        while True:
            try:
                job = waiting.popleft()
            except IndexError:
                return
            job()

    run_together(take, len(jobs), waiting.clear)
