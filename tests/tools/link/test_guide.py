"""The Fortran programs of the porting guide, and their ports, print what it says."""

import re

import pytest

from tests.support import ROOT
from tests.tools.link.support import run

pytestmark = pytest.mark.native

GUIDE = (ROOT / "docs" / "porting.md").read_text()


def blocks(language):
    found = re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)
    assert len(found) >= 2, f"the guide lacks a {language} block for each of its two programs"
    return found


def test_the_drivers(build, tmp_path):
    sources = [tmp_path / "beam.f", tmp_path / "fit.f90"]
    for source, program, printed in zip(sources, blocks("fortran"), blocks("text"), strict=True):
        source.write_text(program)
        assert run(build(source)).stdout == printed


def test_the_ports(capsys):
    exec("\n".join(blocks("python")[:2]), {})
    assert capsys.readouterr().out == "".join(blocks("text"))
