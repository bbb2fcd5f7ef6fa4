"""Building the libraries, and what `flags` says when it cannot."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

import pytest

from cxmlcompat._tools.link import interface as cxml_interface
from hslcompat._base import build
from hslcompat._base.toolchain.options import to_linker
from hslcompat._tools.link import library
from tests.support import ROOT
from tests.tools.link.support import EXAMPLES, run, shell

pytestmark = [pytest.mark.native, pytest.mark.usefixtures("compilers")]

NOTHING = {"test.f90": "subroutine nothing()\nend\n"}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return str(path)


def test_built_once_and_again_after_a_change(cache, tmp_path, monkeypatch, capfd):
    seen = {library.library_flags("test", NOTHING)}
    (archive,) = cache.glob("*/libtest.a")
    built = archive.stat().st_mtime_ns
    assert library.library_flags("test", NOTHING) in seen
    assert archive.stat().st_mtime_ns == built

    seen.add(library.library_flags("test", {"test.f90": "! another release"}))
    for version in (98, 99):
        says = f'[ "$1" = --version ] && exec echo "GNU Fortran (GCC) {version}.1"'
        monkeypatch.setenv("FC", script(tmp_path / "fc", f'{says}\nexec gfortran "$@"'))
        seen.add(library.library_flags("test", NOTHING))
    monkeypatch.setenv("CPATH", str(tmp_path))
    seen.add(library.library_flags("test", NOTHING))
    sources = shutil.copytree(build.source_dir("link"), tmp_path / "sources")
    (sources / "receive.inc").write_text((sources / "receive.inc").read_text() + "! edited\n")
    monkeypatch.setattr(build, "source_dir", lambda part: sources)
    seen.add(library.library_flags("test", NOTHING))
    assert len(seen) == len(list(cache.iterdir())) == 6
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(("variable", "remedy"), [("FC", "gfortran"), ("CC", "C compiler")])
def test_a_missing_compiler(cache, monkeypatch, variable, remedy):
    monkeypatch.setenv(variable, "no-such-compiler")
    with pytest.raises(build.BuildError, match=f"no-such-compiler was not found.*{remedy}"):
        cxml_interface.flags()


@pytest.mark.parametrize("version", ["ifx (IFX) 2025.0", "GNU Fortran (GCC) 8.5.0"])
def test_an_unsuitable_compiler(cache, tmp_path, monkeypatch, version):
    monkeypatch.setenv("FC", script(tmp_path / "fc", f"echo '{version}'"))
    with pytest.raises(build.BuildError, match=r"is not gfortran \d+ or later"):
        cxml_interface.flags()


def test_a_missing_libpython(cache, tmp_path, monkeypatch):
    monkeypatch.setitem(sysconfig.get_config_vars(), "LIBDIR", str(tmp_path))
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    with pytest.raises(build.BuildError, match=r"shared libpython.*--enable-shared"):
        cxml_interface.flags()


def test_missing_headers(cache, tmp_path, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path))
    with pytest.raises(build.BuildError, match=r"Python\.h.*python3-dev"):
        cxml_interface.flags()


def test_another_system(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(build.BuildError, match="Linux only"):
        cxml_interface.flags()


def test_awkward_paths_come_whole_through_a_response_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = tmp_path / 'a b,c it\'s "é" \\*'
    folder.mkdir()
    (folder / "main.f90").write_text("print '(a)', 'linked'\nend\n")
    shell("gfortran -c main.f90", folder)
    words = to_linker([str(folder / "main.o")])
    flag = library._for_shell(words, "test")
    shell(f"gfortran {flag} -lgfortran", tmp_path)
    assert run(tmp_path / "a.out").stdout == "linked\n"

    Path(flag[1:]).parent.chmod(0o777)
    with pytest.raises(build.BuildError, match="TMPDIR"):
        library._for_shell(words, "test")


def test_the_flags_serve_separate_steps_and_the_program_needs_no_cache(cache, tmp_path):
    flags = cxml_interface.flags()
    source = shutil.copy(EXAMPLES / "timestep_driver.f", tmp_path / "driver.f")
    shell(f"gfortran -c {source.name} {flags}; gfortran {flags} driver.o", tmp_path)
    shutil.rmtree(cache)
    assert "1000.000000" in run(tmp_path / "a.out").stdout


def install_wheel(home):
    """Make an environment that holds the wheel and borrows its dependencies from this one."""
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", home.parent, ROOT], check=True)
    (wheel,) = home.parent.glob("*.whl")
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    subprocess.run([*pip, "--python", python, "install", "--no-deps", wheel], check=True)
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return packages


def test_from_a_wheel_in_a_folder_with_spaces(tmp_path):
    home = tmp_path / "my wörk" / "venv"
    packages = install_wheel(home)
    shell(
        'gfortran "$EXAMPLES/timestep_driver.f" $(cxmlcompat flags) -o timestep\n'
        'gfortran "$EXAMPLES/mi28_driver.f90" $(hslcompat flags) $(cxmlcompat flags) -o mi28',
        tmp_path,
        PATH=f"{home / 'bin'}{os.pathsep}{os.environ['PATH']}",
        HSLCOMPAT_CACHE=str(home.parent / "my cache"),
        TMPDIR=str(tmp_path),
        EXAMPLES=str(EXAMPLES),
    )
    assert os.fsencode(ROOT / "hslcompat") not in (tmp_path / "mi28").read_bytes()
    assert "1000.000000" in run(tmp_path / "timestep").stdout
    assert "CG took" in run(tmp_path / "mi28").stdout
    assert list(packages.glob("hslcompat/**/*.nbc")), "the wheel's own kernels ran"

    shutil.rmtree(packages / "hslcompat")
    run(tmp_path / "timestep", status=1)
    assert "No module named 'hslcompat" in (tmp_path / "timestep.log").read_text()
