import functools
import shutil

import pytest

from cxmlcompat._tools.link import interface as cxml_interface
from hslcompat._tools.link import interface as hsl_interface
from tests.support import require
from tests.tools.link.support import compile_program


@pytest.fixture(scope="session")
def compilers():
    require(shutil.which("gfortran") and shutil.which("cc"), "needs gfortran and a C compiler")


@pytest.fixture(scope="session")
def flags(compilers):
    return {
        "hsl": hsl_interface.flags().split(),
        "cxml": cxml_interface.flags().split(),
    }


@pytest.fixture
def build(flags, tmp_path):
    """Compile a program in the test's folder, by default with both sets of flags."""
    return functools.partial(compile_program, folder=tmp_path, flags=flags["hsl"] + flags["cxml"])
