"""Running code that ignores signals on another thread, so that the main one can handle them."""

import atexit
import contextlib
import contextvars
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

LONG_FLOPS = 2e9  # Less work is over before a user notices, and more pays for a thread.
_WAKING = 0.05  # seconds; a signal that another thread received does not end a wait
_PATIENCE = 1.0  # seconds of waiting at exit, after which the user is told
_ABANDONED: list[threading.Lock] = []  # the permits of the jobs that were left running


def run_aside(job: Callable[[], T], flops: float, stop: Callable[[], None] | None = None) -> T:
    """Call code that releases the GIL but ignores signals on another thread, and wait for it.

    If a signal handler raises meanwhile, `stop` must make the job end soon. Without `stop` the job
    is left to finish unseen, so it must write to nothing of the user's. A short job, by its worth
    in `flops` of a BLAS, is simply called.
    """
    if flops < LONG_FLOPS:
        return job()
    context = contextvars.copy_context()  # It holds NumPy's handling of errors.
    results: list[T] = []
    errors: list[BaseException] = []
    permit, done = threading.Lock(), threading.Event()

    def run() -> None:
        if permit.acquire(blocking=False):
            try:
                results.append(context.run(job))
            except BaseException as error:
                errors.append(error)
            finally:
                permit.release()
                done.set()

    try:
        try:
            threading.Thread(target=run, name="hslcompat", daemon=True).start()
        except RuntimeError:  # The process may have no more threads.
            return job()
        while not done.wait(_WAKING):
            pass
    except BaseException:
        if not permit.acquire(blocking=False):  # With it, a late thread cannot start the job.
            if stop is None:
                _ABANDONED.append(permit)
            else:
                stop()
                permit.acquire()
        raise
    if errors:
        raise errors.pop()
    return results.pop()


def _wait_for_abandoned(timeout: float = -1) -> bool:
    """Tell whether all have finished."""
    for permit in _ABANDONED[:]:
        if not permit.acquire(timeout=timeout):
            return False
        permit.release()
    return True


@atexit.register
def _wait_at_exit() -> None:
    """Python and the BLAS would free memory that a job still uses. Ctrl-C now skips all that."""
    if _wait_for_abandoned(0):
        return
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError, AttributeError):
            stream.flush()
    before = signal.getsignal(signal.SIGINT)
    # A background job goes on ignoring Ctrl-C, and a handler set from C stays.
    quits = before not in (signal.SIG_IGN, None)
    if quits:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if not _wait_for_abandoned(_PATIENCE):
        advice = b"; Ctrl-C quits at once" if quits else b""
        with contextlib.suppress(OSError):
            os.write(2, b"hslcompat: waiting for interrupted work to end%b\n" % advice)
        _wait_for_abandoned()
    if quits:
        signal.signal(signal.SIGINT, before)


if hasattr(os, "register_at_fork"):  # A child would inherit the job's locks, but not its thread.
    os.register_at_fork(before=_wait_for_abandoned)
