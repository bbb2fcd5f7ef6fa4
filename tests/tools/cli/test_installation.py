"""Help, `info`, `warmup`, `flags`, `build`, and the commands as processes."""

import io
import os
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

import hslcompat
from cxmlcompat._kernels import choice
from hslcompat import gallery
from hslcompat._tools.cli.terminal.progress import progress
from hslcompat._tools.cli.terminal.text import escaping_streams
from tests.support import ROOT


@pytest.mark.parametrize("subcommand", ["", "solve", "info", "warmup", "flags", "build"])
def test_help_lists_the_exit_codes(run, command, subcommand):
    done = run(f"{command} {subcommand} --help")
    assert done.code == 0
    assert done.out.startswith(f"usage: {command} {subcommand}")
    assert "exit codes" in done.out


def test_version_and_no_subcommand(run, command):
    assert run(f"{command} --version").out == f"{command} {hslcompat.__version__}\n"
    assert run(command).code == 2


def test_info(run, command, tmp_path, monkeypatch):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path / "builds"))
    monkeypatch.setenv("FC", "no-such-compiler")
    report = run(f"{command} info --json").report
    assert (report["numpy"], report["numba"]) == (np.__version__, numba.__version__)
    assert report["build_cache"] == str(tmp_path / "builds")
    assert report["fortran_compiler"] == "not found"
    assert os.path.isdir(report["kernel_cache"])
    assert "kernel cache  " in run(f"{command} info").out


def test_a_backend_that_does_not_exist(run, save, monkeypatch):
    monkeypatch.setenv("CXMLCOMPAT_BACKEND", "cobol")
    monkeypatch.setattr(choice, "_chosen", None)
    save("a.mtx", gallery.poisson(3))
    assert "cobol" in run("cxmlcompat info --json").report["backend"]
    done = run("cxmlcompat solve a.mtx")
    assert done.code == 4
    assert "CXMLCOMPAT_BACKEND" in done.err


@pytest.mark.parametrize(
    "line", ["hslcompat flags", "cxmlcompat flags", "cxmlcompat build", "hslcompat build mpi"]
)
def test_a_missing_compiler_is_named(run, line, tmp_path, monkeypatch):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("FC", raising=False)
    done = run(line)
    assert (done.code, done.out) == (4, "")
    assert "install" in done.err


def test_warmup_fills_the_cache(run, command):
    done = run(f"{command} warmup")
    assert (done.code, done.err) == (0, "")
    assert done.out.startswith("ready in")
    assert run(f"{command} info --json").report["compiled_kernels"] > 0


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 60
        while text not in self.getvalue() and time.monotonic() < deadline:
            time.sleep(0.02)


def test_progress_shows_the_step_and_a_compilation_and_then_clears(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    notice = "second: compiling slow_to_compile"

    def slow_to_compile():
        return hold()

    def hold():
        pass

    @numba.extending.overload(hold)
    def _():
        terminal.wait_for(notice)
        return lambda: 1

    with progress("first") as status:
        terminal.wait_for("first")
        status.step = "second"
        numba.njit(slow_to_compile)()
    assert "first" in terminal.getvalue()
    assert notice in terminal.getvalue()
    assert terminal.getvalue().endswith("\r\x1b[K")


def test_progress_shows_a_name_as_text_within_one_line(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setenv("COLUMNS", "40")
    with escaping_streams(), progress("\x1b[2J\n" + "橋" * 40):
        terminal.wait_for("橋")
    assert terminal.getvalue().split("\r\x1b[K")[1].endswith(r" s  \x1b[2J\n" + "橋" * 10)


def start(*arguments, env=None, **options):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
    return subprocess.run([sys.executable, *arguments], env=environment, timeout=300, **options)


def test_help_does_not_wait_for_the_numerical_libraries(command):
    done = start("-X", "importtime", "-m", command, "--help", capture_output=True, text=True)
    assert done.stdout.startswith("usage")
    assert "numpy" not in done.stderr


def test_a_closed_pipe_is_no_error(command):
    reader, writer = os.pipe()
    os.close(reader)
    done = start("-m", command, "info", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_terminal_without_accents(tmp_path):
    env = {"PYTHONIOENCODING": "ascii", "HSLCOMPAT_CACHE": str(tmp_path / "é")}
    done = start("-m", "cxmlcompat", "info", env=env, capture_output=True)
    assert done.returncode == 0
    assert rb"\xe9" in done.stdout


UNUSED_KERNELS = """
import gc, numba, {0}.__main__
{0}.__main__.main(["warmup"])
kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.registry.CPUDispatcher)]
ours = [k for k in kernels if k.__module__.startswith("{0}") and k.targetoptions.get("nogil")]
print(len(ours) > 0, [f"{{k.__module__}}.{{k.__name__}}" for k in ours if not k.signatures])
"""


@pytest.mark.slow
def test_warmup_reaches_every_kernel(command):
    script, env = UNUSED_KERNELS.format(command), {"CXMLCOMPAT_BACKEND": "numba"}
    done = start("-c", script, env=env, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "True []", done.stderr


SKYLINE_VARIANTS = """
import cxmlcompat.__main__
from cxmlcompat._kernels import estimate, factor, narrow, numba_kernel, refine, solve
cxmlcompat.__main__.main(["warmup"])
kernels = factor.factor_by_panels, solve.solve, estimate.estimate, refine.refine
counts = [len(kernel.signatures) for kernel in (narrow.factor_narrow, *kernels)]
wanted = [6, 3, 3, 3, 3] if numba_kernel.register_lanes() == 8 else [6, 1, 2, 2, 2]
print(counts == wanted, counts)
"""


@pytest.mark.slow
def test_warmup_reaches_every_variant_of_the_skyline_kernels():
    env = {"CXMLCOMPAT_BACKEND": "numba"}
    done = start("-c", SKYLINE_VARIANTS, env=env, capture_output=True, text=True)
    assert done.stdout.splitlines()[-1].startswith("True"), done.stderr
