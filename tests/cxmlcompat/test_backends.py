"""The choice of kernel, and factors that outlive the process and the kernel that made them."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cxmlcompat
from cxmlcompat._kernels import choice
from cxmlcompat._tools.cli.warmup import warm_up
from tests.cxmlcompat.support import EXAMPLE, MODES, Driver, backward_error, dominant


@pytest.fixture(autouse=True)
def _default_backend_afterwards(monkeypatch):
    monkeypatch.delenv("CXMLCOMPAT_BACKEND", raising=False)
    monkeypatch.setattr(choice, "_chosen", None)


def test_the_default_is_numba():
    warm_up()
    assert cxmlcompat.backend() == "numba"


def test_a_kernel_that_is_not_built_is_an_error(monkeypatch, tmp_path):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path))
    driver = Driver("dsskyf")
    with pytest.raises(RuntimeError, match="cxmlcompat build"):
        cxmlcompat.set_backend("fortran")
    with pytest.raises(ValueError, match="'numba' or 'fortran'"):
        cxmlcompat.set_backend("c")
    assert cxmlcompat.backend() == "numba"
    monkeypatch.setattr(choice, "_chosen", None)
    monkeypatch.setenv("CXMLCOMPAT_BACKEND", "fortran")
    with pytest.raises(RuntimeError, match="CXMLCOMPAT_BACKEND"):
        driver.call()


def test_a_build_names_the_missing_compiler(monkeypatch, tmp_path):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path))
    monkeypatch.setenv("FC", "no-such-compiler")
    with pytest.raises(RuntimeError, match="install gfortran"):
        choice.build_fortran()
    assert choice.fortran_path() is None


@pytest.mark.native
@pytest.mark.usefixtures("fortran_cache")
@pytest.mark.parametrize(("family", "istore"), MODES)
@pytest.mark.parametrize(("maker", "user"), [("numba", "fortran"), ("fortran", "numba")])
def test_either_kernel_solves_with_the_factors_of_the_other(family, istore, maker, user):
    matrix = dominant(family, 200, 30)
    cxmlcompat.set_backend(maker)
    driver = Driver(f"d{family}skys", matrix, istore)
    b = driver["bx"].copy()
    cxmlcompat.set_backend(user)
    assert cxmlcompat.backend() == user
    assert driver.call() == 0
    assert backward_error(matrix, driver["bx"], b) < 30


@pytest.mark.native
@pytest.mark.usefixtures("fortran_cache")
def test_the_fortran_kernel_needs_no_numba():
    script = """
import sys, cxmlcompat
from tests.cxmlcompat.support import Driver, ROUTINES
assert [Driver(routine).call() for routine in ROUTINES] == [0] * 14
print(cxmlcompat.backend(), "numba" in sys.modules)
"""
    env = os.environ | {"CXMLCOMPAT_BACKEND": "fortran"}
    root = Path(__file__).parents[2]
    output = subprocess.check_output([sys.executable, "-c", script], env=env, cwd=root, text=True)
    assert output.split() == ["fortran", "False"]


STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize(("family", "istore"), MODES)
def test_factors_of_the_first_release_still_solve(kernel, family, istore):
    cxmlcompat.set_backend(kernel)
    matrix = EXAMPLE + (family == "u") * np.eye(5, k=2)
    driver = Driver(f"d{family}skys", matrix, istore)
    b = driver["bx"].copy()
    with np.load(STORED / "factors.npz") as files:
        driver.update({name: files[f"{name}_{family}{istore}"] for name in ("au", "iwrk")})
        if family == "u":
            driver["al"] = files[f"al_u{istore}"]
    assert driver.call() == 0
    assert backward_error(matrix, driver["bx"], b) < 30


def test_pickles_of_the_first_release_still_open():
    s, iparam, rparam = pickle.loads((STORED / "objects.pickle").read_bytes())
    assert np.array_equal(s.to_sparse().toarray(), EXAMPLE)
    assert (s.istore, iparam.routine, iparam.ibeg, rparam.pvt_new) == (2, "dsskyf", 3, 0.5)
