import functools
import shutil

import pytest

import cxmlcompat._link
import hslcompat._link
from tests.link.support import compile_program
from tests.support import require


@pytest.fixture(scope="session")
def compilers():
    require(shutil.which("gfortran") and shutil.which("cc"), "needs gfortran and a C compiler")


@pytest.fixture(scope="session")
def flags(compilers):
    return {"hsl": hslcompat._link.flags().split(), "cxml": cxmlcompat._link.flags().split()}


@pytest.fixture
def build(flags, tmp_path):
    """Compile a program in the test's folder, by default with both sets of flags."""
    return functools.partial(compile_program, folder=tmp_path, flags=flags["hsl"] + flags["cxml"])
