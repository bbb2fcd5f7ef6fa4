"""A test of the public matrices is skipped only for want of their folder, and the run says so."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

TESTS = """
import pytest
from tests.support import load_right_side, matrix_path

def test_file():
    matrix_path("formats/a.rb")

def test_right_side():
    load_right_side("lsq/a")

def test_skipped_for_another_reason():
    pytest.skip("another reason")
"""


@pytest.fixture
def run(tmp_path):
    """Run TESTS in a small checkout, whose default folder is tmp_path/shared/matrices."""
    checkout = tmp_path / "checkout"
    for name in ("benchmarks/matrices", "tests/__init__", "tests/conftest", "tests/support"):
        (checkout / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / f"{name}.py", checkout / f"{name}.py")
    (checkout / "benchmarks" / "__init__.py").touch()
    (checkout / "tests" / "test_some.py").write_text(TESTS)
    hidden = ("HSLCOMPAT_MATRICES", "PYTEST_", "COVERAGE_")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(hidden)}

    def run(*options, **variables):
        command = [sys.executable, "-m", "pytest", "-ra", "--color=no", *options]
        env = inherited | variables
        done = subprocess.run(command, cwd=checkout, env=env, capture_output=True, text=True)
        return done.stdout.splitlines()

    return run


@pytest.mark.parametrize("workers", ["0", "1"])
def test_without_a_folder_the_run_ends_with_the_count(run, workers):
    *_, notice, totals = run("-n", workers)
    assert "= 3 skipped in" in totals
    assert "2 TESTS DID NOT RUN" in notice
    assert "set HSLCOMPAT_MATRICES" in notice


def test_a_named_folder_must_exist(run, tmp_path):
    lines = run(HSLCOMPAT_MATRICES=str(tmp_path / "absent"))
    assert "= 2 failed, 1 skipped in" in lines[-1]
    assert "DID NOT RUN" not in "".join(lines)


def test_a_folder_must_be_complete(run, tmp_path):
    folder = tmp_path / "shared" / "matrices"
    folder.mkdir(parents=True)
    (folder / "MANIFEST.tsv").write_text("file\tcols\nlsq/a_b.mtx.gz\t1\n")
    lines = run()
    assert "= 2 failed, 1 skipped in" in lines[-1]
    assert "a.rb is missing" in "".join(lines)
    assert "a_b.mtx.gz is missing" in "".join(lines)
