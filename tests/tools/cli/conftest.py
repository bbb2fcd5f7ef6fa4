import json
from dataclasses import dataclass

import pytest
import scipy.io

import cxmlcompat._tools.cli.main
import hslcompat._tools.cli.main

MAINS = {"hslcompat": hslcompat._tools.cli.main.main, "cxmlcompat": cxmlcompat._tools.cli.main.main}


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def report(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        name, *arguments = line.split()
        try:
            code = MAINS[name]([*arguments, *map(str, more)])
        except SystemExit as stop:
            code = stop.code
        return Run(code, *capsys.readouterr())

    return run


@pytest.fixture
def save(tmp_path):
    return lambda name, matrix: scipy.io.mmwrite(tmp_path / name, matrix)


@pytest.fixture(params=MAINS)
def command(request):
    return request.param
