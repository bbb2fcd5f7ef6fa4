"""The package as users install it: away from the checkout, as a rule with no compiler in reach."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import scipy.io

from hslcompat import gallery
from tests.support import ROOT, require


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=1200, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """A wheel built from the source distribution, which must therefore be whole too."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


class Installation:
    """A new virtual environment, whose own programs are all that PATH holds."""

    def __init__(self, folder, requirement):
        self.folder, self.bin = folder, folder / "venv" / "bin"
        call(sys.executable, "-m", "venv", folder / "venv")
        inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        call(self.bin / "python", "-m", "pip", "install", requirement, env=inherited, cwd=folder)
        self.env = {"PATH": str(self.bin), "HOME": str(folder), "OPENBLAS_NUM_THREADS": "1"}
        shutil.copytree(ROOT / "docs" / "examples", folder / "examples")

    def run(self, line):
        return call(*line.split(), env=self.env, cwd=self.folder)

    def info(self, command):
        return json.loads(self.run(f"{command} info --json"))


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    source = request.getfixturevalue("wheel") if request.param == "wheel" else f"git+file://{ROOT}"
    installation = Installation(tmp_path_factory.mktemp(request.param), source)
    for command in ("hslcompat", "cxmlcompat"):
        installation.run(f"{command} warmup")
    installation.compiled = compiled_kernels(installation)
    return installation


def compiled_kernels(installation):
    return sorted(path.name for path in installation.folder.rglob("*.nbc"))


def test_the_wheel_is_pure_and_carries_the_native_sources(wheel):
    assert wheel.name.endswith("-py3-none-any.whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    native = call("git", "ls-files", "native", cwd=ROOT).split()
    assert native
    assert {f"hslcompat/_{name}" for name in native} <= names
    assert {
        f"{p}compat/{f}" for p in ("hsl", "cxml") for f in ("py.typed", "__init__.pyi")
    } <= names


@pytest.mark.parametrize("command", ["hslcompat", "cxmlcompat"])
def test_info_sees_no_compiler_and_no_checkout(installed, command):
    report = installed.info(command)
    assert report["fortran_compiler"] == report["c_compiler"] == "not found"
    assert report["kernel_cache"].startswith(str(installed.folder))
    assert report["compiled_kernels"] > 0


@pytest.mark.parametrize(
    ("command", "matrix"),
    [
        ("hslcompat", gallery.elasticity(12, 4)),
        ("hslcompat", gallery.stokes(8, 8)[0]),
        ("hslcompat", gallery.weighted_least_squares(300, 100)[0]),
        ("cxmlcompat", gallery.elasticity(12, 4)),
        ("cxmlcompat", gallery.convection_diffusion(9, 9)),
    ],
)
def test_solve_after_warmup_compiles_nothing(installed, command, matrix):
    x = np.linspace(1, 2, matrix.shape[1])
    scipy.io.mmwrite(installed.folder / "a.mtx", matrix)
    np.savetxt(installed.folder / "b.txt", matrix @ x)
    installed.run(f"{command} solve a.mtx --rhs b.txt --output x.mtx")
    np.testing.assert_allclose(scipy.io.mmread(installed.folder / "x.mtx").ravel(), x, rtol=1e-3)
    assert compiled_kernels(installed) == installed.compiled


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("docs/examples/*.py")))
def test_example_after_warmup_compiles_nothing(installed, name):
    assert installed.run(f"python examples/{name}")
    assert compiled_kernels(installed) == installed.compiled


@pytest.mark.native
def test_the_native_parts_build_from_the_wheel(wheel, tmp_path):
    require(shutil.which("gfortran") and shutil.which("mpif90"), "needs gfortran and MPI")
    installation = Installation(tmp_path, f"{wheel}[mpi]")
    installation.env["PATH"] += os.pathsep + os.environ["PATH"]
    assert f"built {tmp_path}" in installation.run("cxmlcompat build")
    assert f"through {tmp_path}" in installation.run("hslcompat build mpi")
    installation.env["CXMLCOMPAT_BACKEND"] = "fortran"
    assert installation.info("cxmlcompat")["backend"] == "fortran"
    assert installation.run("python examples/dsskyx_driver.py")
    assert compiled_kernels(installation) == []
