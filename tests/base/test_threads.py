"""The number of threads that the environment allows, and what is left after an interruption."""

import os
import threading

import pytest
import scipy.linalg  # noqa: F401, for its BLAS
from threadpoolctl import threadpool_limits

from hslcompat._base import threads
from hslcompat._base.threads import thread_limit


@pytest.mark.parametrize(
    ("own", "openmp", "expected"),
    [("8", "1", 8), ("", "1", 1), ("", "2,1", 2), ("", "64", 3), ("", "", 3), ("", "many", 3)],
)
def test_the_limit_follows_the_environment(own, openmp, expected, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    monkeypatch.setenv("SOME_THREADS", own)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    assert thread_limit("SOME_THREADS") == expected


@pytest.mark.parametrize("value", ["none", "0", "-2"])
def test_a_bad_limit_is_named(value, monkeypatch):
    monkeypatch.setenv("SOME_THREADS", value)
    with pytest.raises(ValueError, match="SOME_THREADS must be a positive integer"):
        thread_limit("SOME_THREADS")


def counts():
    return {library.num_threads for library in threads._blas_libraries()}


def test_an_interrupt_on_the_way_in_leaves_the_blas_as_it_was(monkeypatch):
    library, calls = threads._blas_libraries()[-1], []
    set_count = library.set_num_threads

    def interrupted(count):
        set_count(count)
        if not calls:
            calls.append(count)
            raise KeyboardInterrupt

    with threadpool_limits(2):
        monkeypatch.setattr(library, "set_num_threads", interrupted)
        with pytest.raises(KeyboardInterrupt), threads.serial_blas():
            pass
        assert counts() == {2}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_has_its_blas_back():
    with threadpool_limits(2), threads.serial_blas(), threads._SERIAL.lock:
        if not (child := os.fork()):
            os._exit(threads._SERIAL.lock.locked() or counts() != {2})
        assert counts() == {1}
    assert os.waitpid(child, 0)[1] == 0


def test_a_thread_that_starts_after_an_interrupt_does_no_work(monkeypatch):
    late, done, start = [], [], threading.Thread.start

    def interrupted(thread):
        late.append(thread)
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", interrupted)
    with pytest.raises(KeyboardInterrupt):
        threads.run_together(done.append, 3, lambda: done.append("closed"))
    start(late[0])
    late[0].join()
    assert done == ["closed"]
