import itertools

import pytest

from tests.conformance.recordings.support import Library
from tests.tools.cli.conftest import run  # noqa: F401


@pytest.fixture
def record(tmp_path):
    """Record a driver in a new folder, with the changes that `Library` takes."""
    numbers = itertools.count(1)

    def record(driver, where=None, **changes):
        folder = tmp_path / f"run{next(numbers)}"
        Library(folder, where, **changes).run(driver)
        return folder

    return record


@pytest.fixture
def compare(run, capsys):  # noqa: F811
    """Give the report on two folders, whose exit code must agree with it."""

    def compare(first, second, *options):
        capsys.readouterr()
        done = run("hslcompat compare --json", first, second, *options)
        assert done.code == {True: 0, False: 1, None: 3}[done.report.get("same")]
        return done.report

    return compare
