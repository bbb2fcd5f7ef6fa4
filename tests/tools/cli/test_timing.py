"""The report's three times, on a clock that only the test advances."""

import builtins
import importlib
import sys
from types import SimpleNamespace

import numba
import pytest

from hslcompat import gallery
from hslcompat._tools.cli import solving, timing


@pytest.fixture
def clock(monkeypatch, tmp_path):
    """Also make two modules, whose imports take 10 seconds each."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(timing, "perf_counter", lambda: clock.now)
    monkeypatch.setitem(sys.modules, "clock", clock)
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("slow_first", "slow_second"):
        (tmp_path / f"{name}.py").write_text("import clock\nclock.now += 10\n")
    yield clock
    for name in ("slow_first", "slow_second"):
        sys.modules.pop(name, None)


def test_imports_and_compilation_are_apart(run, save, command, clock, monkeypatch):
    def look_in_cache(signature, context):
        import slow_second  # noqa: F401

        clock.now += 100

    kernel = numba.njit(lambda: 1)
    kernel._cache = SimpleNamespace(load_overload=look_in_cache, save_overload=lambda *_: None)
    module = importlib.import_module(f"{command}._tools.cli.solve")
    outcomes = []

    def conclude(*facts):
        importlib.import_module("slow_first")
        kernel()
        clock.now += 1
        outcomes.append(solving.SolveReport(*facts))
        return outcomes[-1]

    monkeypatch.setattr(module, "SolveReport", conclude)
    save("a.mtx", gallery.poisson(5, 4))
    report = run(f"{command} solve a.mtx --json").report
    assert [report[f"{kind}seconds"] for kind in ("", "import_", "compile_")] == [1, 10, 110]
    assert len(outcomes) == 1


def test_the_times_stand_still_after_the_block_and_the_importers_are_restored(clock):
    before = builtins.__import__, importlib.import_module
    with timing.timed() as times:
        import slow_first  # noqa: F401

        kept = importlib.import_module
    kept("slow_second")
    assert times == {"seconds": 0, "import_seconds": 10, "compile_seconds": 0}
    assert (builtins.__import__, importlib.import_module) == before
