"""Compiling and running the Fortran programs of these tests."""

import ctypes
import functools
import inspect
import os
import re
import subprocess
from pathlib import Path

import cxmlcompat
from tests.support import ROOT

PROGRAMS = Path(__file__).parent / "programs"
EXAMPLES = ROOT / "docs" / "examples"
PATIENCE = 600  # seconds: the first run compiles kernels


def compile_program(source, *options, folder, flags):
    """`source` is a path, the name of a file in programs/, or the text of a program."""
    if "\n" in str(source):
        (folder / "driver.f90").write_text(source)
        source = folder / "driver.f90"
    sources = [PROGRAMS / "testing.f90", PROGRAMS / source]
    command = ["gfortran", *options, *sources, *flags, "-o", "driver"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder / "driver"


def run(program, *arguments, env=None, status=0):
    """Run in the program's folder, with an empty environment."""
    done = subprocess.run(
        [program, *arguments],
        cwd=program.parent,
        env=env or {},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def shell(command, folder, **env):
    done = subprocess.run(
        ["sh", "-ec", command],
        cwd=folder,
        env={**os.environ, **env},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr


def run_here(build, capfd, source, *options):
    """Load a program as a library and run it in this process, where Python can be patched."""
    library = ctypes.CDLL(build(source, "-shared", "-fPIC", "-fno-backtrace", *options))
    library.main(0, None)
    library.flush_output()
    return capfd.readouterr()


def assert_checks_pass(output):
    """Read what the module `testing` printed."""
    assert "FAILED" not in output, output
    assert re.fullmatch(r"[1-9]\d* checks passed", output.splitlines()[-1]), output


def patch_routine(monkeypatch, routine, replacement):
    """Have `run_here` call `replacement` instead, with those arguments that it names."""
    signature = inspect.signature(routine)

    @functools.wraps(routine)
    def stand_in(*arguments, **keywords):
        given = signature.bind(*arguments, **keywords).arguments
        return replacement(*(given[name] for name in inspect.signature(replacement).parameters))

    home = cxmlcompat if routine.__module__.startswith("cxml") else inspect.getmodule(routine)
    monkeypatch.setattr(home, routine.__name__, stand_in)
