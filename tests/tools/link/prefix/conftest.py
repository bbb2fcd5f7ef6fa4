import functools
import shutil

import pytest

from hslcompat._tools.cli.main import main
from tests.support import require
from tests.tools.link.prefix.support import build_in


@pytest.fixture(scope="session")
def prefix(compilers, tmp_path_factory):
    tools = ["g++", "cmake", "pkg-config"]
    require(all(map(shutil.which, tools)), f"needs {', '.join(tools)}")
    folder = tmp_path_factory.mktemp("prefix")
    assert main(["build", "link", "--prefix", str(folder)]) == 0
    return folder


@pytest.fixture
def make(prefix, tmp_path):
    """Run a user's build commands in the test's folder, and return the program `a.out` there."""
    return functools.partial(build_in, tmp_path, prefix)
