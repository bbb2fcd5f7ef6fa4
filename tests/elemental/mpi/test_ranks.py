"""Start the distributed tests and the example under mpirun, on this machine, with a time limit."""

import shutil
import sys

import pytest

from benchmarks.mpirun import mpirun
from hslcompat._base.build import BuildError
from hslcompat._base.toolchain.extension import Extension
from hslcompat.elemental._parallel import shims
from tests.support import ROOT, require_mpi

pytestmark = pytest.mark.mpi


@pytest.fixture(scope="module", autouse=True)
def engines():
    require_mpi()


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_on_ranks(ranks):
    """`-m mpi4py` ends all ranks as soon as one fails."""
    names = ["mpi/on_ranks", "test_containers", "test_hooks"]
    if ranks > 2:  # a column of ranks, and a square
        names += ["test_slices", "test_forms", "test_scripts"]
    files = [f"tests/elemental/{name}.py" for name in names]
    runner = ["-m", "mpi4py", "-m", "pytest", "-x", "-q", "-p", "no:cacheprovider"]
    assert mpirun(ranks, [sys.executable, *runner, *files]).count(" passed") == ranks


def test_example():
    script = [sys.executable, str(ROOT / "docs" / "examples" / "lse_distributed.py"), "30"]
    alone, spread = (mpirun(ranks, script).splitlines() for ranks in (1, 4))
    assert spread[0].startswith("LSE on 4 ranks")
    assert spread[1] == alone[1]
    assert float(spread[2].split()[-1]) < 1e-6


def test_status_names_the_build():
    assert str(shims.build()) in shims.status()


def test_other_flags_give_another_build_which_a_bare_job_finds(monkeypatch, tmp_path):
    first = shims.build()
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(shutil.copytree(first.parents[1], tmp_path / "c")))
    flags = f"-L{tmp_path} {shims._setting('HSLCOMPAT_MPI_FLAGS')}"
    monkeypatch.setenv("HSLCOMPAT_MPI_FLAGS", flags)
    monkeypatch.setattr(Extension, "_compile", lambda _, product, *__: shutil.copy(first, product))
    second = shims.build()
    assert second.parent.name != first.parent.name
    monkeypatch.delenv("HSLCOMPAT_MPI_FLAGS")
    monkeypatch.setenv("PATH", "")
    assert str(second) in shims.status()
    assert flags in shims.status()


@pytest.mark.parametrize("variable", ["MPIFC", "HSLCOMPAT_MPI_FLAGS"])
def test_a_job_with_other_settings_is_warned(monkeypatch, recwarn, variable):
    monkeypatch.setattr(Extension, "load", lambda self: None)
    monkeypatch.setenv("MPIFC", shims._compiler())  # the same compiler, by its path
    shims.load.__wrapped__()
    assert not recwarn
    monkeypatch.setenv(variable, "other")
    with pytest.warns(RuntimeWarning, match=f"{variable} is 'other'.*hslcompat build mpi"):
        shims.load.__wrapped__()


def test_missing_library(monkeypatch, tmp_path):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path))
    monkeypatch.setenv("HSLCOMPAT_MPI_FLAGS", "-I/usr/include -lno-such-library")
    with pytest.raises(BuildError, match=r"(?s)no-such-library.*libmumps-dev"):
        shims.build()
    assert "run `hslcompat build mpi`" in shims.status()


def test_missing_compiler_and_mpi4py(monkeypatch, tmp_path):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path))
    monkeypatch.setenv("MPIFC", "no-such-compiler")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(BuildError, match=r"no-such-compiler was not found.*openmpi-bin"):
        shims.build()
    assert "extra `mpi`" in shims.status()
