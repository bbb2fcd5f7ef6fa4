"""Signal handlers during work on another thread, and during work that must not be cut short."""

import functools
import math
import signal
import threading
import time

import numpy as np
import pytest

from hslcompat._base.signals.aside import run_aside
from hslcompat._base.signals.handlers import deferred_signals, raised_by_handler
from tests.support import handling, interrupt, run_script, signal_action


def test_a_job_aside_gives_its_result_or_its_error_and_shares_the_context():
    with np.errstate(divide="raise"):
        assert run_aside(threading.get_ident, 0) == threading.get_ident()
        assert run_aside(threading.get_ident, math.inf) != threading.get_ident()
        with pytest.raises(FloatingPointError):
            run_aside(lambda: np.ones(1) / 0, math.inf)


def test_an_interrupt_stops_a_job_aside_and_waits_for_it():
    stopped, ended = threading.Event(), []

    def job():
        stopped.wait()
        time.sleep(0.05)
        ended.append(True)

    interrupt(lambda: run_aside(job, math.inf, stopped.set), "run_aside", TimeoutError)
    assert ended == [True]


ABANDONED = """
    import _thread, os, signal, time
    from hslcompat._base.signals import aside
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without.
    def job():
        _thread.interrupt_main()
        time.sleep(0.3)
        {job}
        print("finished", flush=True)
    aside._PATIENCE = 0.01
    try:
        aside.run_aside(job, 1e99)
    except KeyboardInterrupt:
        print("interrupted")
        {caller}
"""


@pytest.mark.parametrize(
    ("job", "caller", "output", "status"),
    [
        ("pass", "pass", "interrupted finished", 0),
        ("pass", "raise", "interrupted finished", -signal.SIGINT),
        ("os.kill(os.getpid(), signal.SIGINT); time.sleep(60)", "pass", "interrupted", -2),
        ("pass", "os.fork() or os._exit(0); print('forked')", "interrupted finished forked", 0),
    ],
)
def test_exit_and_fork_wait_for_an_abandoned_job(job, caller, output, status):
    done = run_script(ABANDONED.format(job=job, caller=caller))
    assert (done.stdout.split(), done.returncode) == (output.split(), status)
    assert ("waiting for interrupted work" in done.stderr) == ("fork" not in caller)


def test_a_process_that_ignores_ctrl_c_does_so_while_it_waits_at_exit():
    job = "os.kill(os.getpid(), signal.SIGINT)"
    done = run_script(ABANDONED.format(job=job, caller="signal.signal(2, signal.SIG_IGN)"))
    assert (done.stdout.split(), done.returncode) == (["interrupted", "finished"], 0)
    assert done.stderr == "hslcompat: waiting for interrupted work to end\n"


def expire(*arguments):
    raise TimeoutError


def test_a_deferred_handler_runs_after_the_block_and_keeps_its_flags():
    steps = []

    def block():
        with deferred_signals(), deferred_signals():
            signal.raise_signal(signal.SIGUSR1)
            steps.append(signal_action(signal.SIGUSR1))

    with handling(signal.SIGUSR1, expire):
        signal.siginterrupt(signal.SIGUSR1, False)
        before = signal_action(signal.SIGUSR1)
        with pytest.raises(TimeoutError) as caught:
            block()
        assert steps == [before] == [signal_action(signal.SIGUSR1)]
        assert signal.getsignal(signal.SIGUSR1) is expire
    assert raised_by_handler(caught.value)


@pytest.mark.parametrize("handler", [functools.partial(expire, 1), lambda number, frame: expire()])
def test_a_handlers_exception_is_told_from_another(handler):
    with handling(signal.SIGUSR1, handler), pytest.raises(TimeoutError) as signalled:
        signal.raise_signal(signal.SIGUSR1)
    with pytest.raises(TimeoutError) as called:
        handler(0, None)
    assert raised_by_handler(signalled.value)
    assert not raised_by_handler(called.value)
