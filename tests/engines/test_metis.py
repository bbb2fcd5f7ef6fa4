"""METIS leaves the signals, the random numbers and the other threads of the process alone."""

import ctypes
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymetis
import pytest

from hslcompat import gallery
from hslcompat._engines import ordering
from hslcompat._engines.ordering.dissection import isolated
from tests.engines.test_orderings import graph_of
from tests.support import handling, run_script, signal_action

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="METIS is isolated only on Linux")

GRID = graph_of(gallery.poisson(40, 40))
PREPARED = """
    import os, resource, signal, subprocess
    from hslcompat import gallery
    from hslcompat._engines import ordering
    from tests.engines.test_metis import GRID, graph_of
    ordering.metis(*GRID)
    graph = graph_of(gallery.poisson(300, 300))
"""


def test_the_orders_are_those_of_pymetis_on_any_number_of_threads():
    ptr, adj = GRID
    expected = pymetis.nested_dissection(pymetis.CSRAdjacency(ptr, adj.astype(np.int64)))[0]
    with ThreadPoolExecutor(4) as pool:
        for order in pool.map(lambda _: ordering.metis(*GRID), range(8)):
            assert order.tolist() == list(expected)


def test_the_random_numbers_of_c_go_on_as_they_would():
    libc = ctypes.CDLL(None)
    libc.srand(7)
    expected = [libc.rand() for _ in range(4)]
    libc.srand(7)
    drawn = [libc.rand(), libc.rand()]
    ordering.metis(*GRID)
    assert [*drawn, libc.rand(), libc.rand()] == expected


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGABRT])
def test_a_handler_keeps_its_flags(number):
    with handling(number, lambda *_: None):
        before = signal_action(number)
        ordering.metis(*GRID)
        assert signal_action(number) == before


def test_other_threads_run_meanwhile():
    graph, ticks = graph_of(gallery.poisson(200, 200)), 0
    thread = threading.Thread(target=ordering.metis, args=graph)
    ordering.metis(*GRID)
    thread.start()
    while thread.is_alive():
        thread.join(0.001)
        ticks += 1
    assert ticks > 20


@pytest.mark.slow
def test_sigterm_reaches_its_handler_and_else_ends_the_process():
    done = run_script(
        PREPARED
        + """
    def order_with_sigterm():
        with subprocess.Popen(["sh", "-c", f"sleep 0.1; kill -TERM {os.getpid()}"]):
            return ordering.metis(*graph)
    signal.signal(signal.SIGTERM, lambda *_: print("handled", flush=True))
    print(len(set(order_with_sigterm())), flush=True)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    order_with_sigterm()
    """
    )
    assert sorted(done.stdout.split()) == ["90000", "handled"]
    assert (done.returncode, done.stderr) == (-signal.SIGTERM, "")


@pytest.mark.slow
def test_a_lack_of_memory_is_named():
    done = run_script(
        PREPARED
        + """
    from hslcompat._base.signals import aside
    aside.LONG_FLOPS = float("inf")  # A thread would bring memory of its own.
    graph = graph_of(gallery.poisson(1000, 1000))
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 100 * 2**20, resource.RLIM_INFINITY))
    try:
        ordering.metis(*graph)
    except ordering.OrderingError as error:
        print(error, len(ordering.metis(*GRID)))
    """
    )
    assert done.stdout == "METIS could not order the matrix: out of memory 1600\n", done.stderr


def test_a_metis_that_cannot_be_isolated_gives_a_warning(monkeypatch):
    def fail(graph):
        raise RuntimeError("out of memory")

    monkeypatch.setattr("platform.libc_ver", lambda: ("glibc", "2.17"))
    monkeypatch.setattr(ordering.dissection, "_library", isolated.load)
    monkeypatch.setattr("pymetis.nested_dissection", fail)
    with (
        pytest.warns(RuntimeWarning, match=r"cannot isolate METIS \(it needs glibc 2.28"),
        pytest.raises(ordering.OrderingError, match=r"METIS.*out of memory"),
    ):
        ordering.metis(*GRID)
