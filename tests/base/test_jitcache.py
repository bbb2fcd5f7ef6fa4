"""The kernel cache, in processes of their own, on a copy of its modules with a toy kernel."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

INNER = """from hslcompat._base.jit import subkernel
@subkernel
def step(x):
    return x + {}
"""
OUTER = """from hslcompat import (
    inner,
)
from hslcompat._base.jit import kernel
@kernel
def twice(x):
    return inner.step(inner.step(x))
"""
SCRIPT = "from hslcompat.outer import twice; print(twice({}), sum(twice.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "hslcompat"
    (folder / "_base").mkdir(parents=True)
    for name in ("__init__.py", "jit.py", "jitcache.py"):
        shutil.copy(ROOT / "hslcompat" / "_base" / name, folder / "_base")
    for name in ("compiler", "signals"):
        shutil.copytree(ROOT / "hslcompat" / "_base" / name, folder / "_base" / name)
    for name, text in [("__init__", ""), ("inner", INNER.format(1)), ("outer", OUTER)]:
        (folder / f"{name}.py").write_text(text)
    return folder


def start(package, argument=1, prelude="", **variables):
    dropped = "NUMBA_", "COVERAGE_"  # coverage would take the copy for the package
    env = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", prelude + SCRIPT.format(argument)],
        cwd=package.parent,
        env=env | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def output(process):
    return process.communicate(timeout=120)[0].strip()


def test_a_change_in_a_called_file_or_a_damaged_entry_compiles_again(package):
    assert [output(start(package)) for _ in range(2)] == ["3 0", "3 1"]
    (package / "inner.py").write_text(INNER.format(5))
    assert output(start(package)) == "11 0"
    (entry,) = package.glob("__pycache__/*.nbc")
    entry.write_bytes(entry.read_bytes()[:-10])
    assert output(start(package)) == "11 0"
    assert output(start(package, NUMBA_BOUNDSCHECK="1")) == "11 0"


def test_processes_that_compile_at_once_each_keep_their_signature(package):
    for hits in (0, 1):
        processes = [start(package, argument) for argument in (1, 0.5)]
        assert [output(process) for process in processes] == [f"3 {hits}", f"2.5 {hits}"]


def test_a_read_only_install_uses_the_users_cache_and_then_none(package, tmp_path):
    (package / "__pycache__").touch()  # a file in the folder's place stops root too
    home = str(tmp_path / "home")
    assert [output(start(package, XDG_CACHE_HOME=home)) for _ in range(2)] == ["3 0", "3 1"]
    text = output(start(package, XDG_CACHE_HOME=str(package / "__pycache__")))
    assert "Set NUMBA_CACHE_DIR" in text
    assert text.endswith("3 0")


def test_a_full_disk_costs_only_a_warning(package):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    text = output(start(package, prelude=no_room))
    assert "cannot keep its compiled kernels" in text
    assert text.endswith("3 0")
    assert not list(package.glob("__pycache__/*"))
