"""Which build of an f2py module is made, and which is loaded."""

import shlex
import shutil
import subprocess
import sysconfig

import pytest

from hslcompat._base import build
from hslcompat._base.build import BuildError
from hslcompat._base.toolchain.extension import Extension
from tests.support import require

SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
SOURCE = """subroutine origins(header, library)
  integer, intent(out) :: header, library
  integer, external :: origin
  include 'origin.h'
  library = origin()
end subroutine
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path / "a cache"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "toy.f90").write_text(SOURCE)
    monkeypatch.setattr(build, "source_dir", lambda part: tmp_path / part)
    return Extension("toy", "_toy", ["toy.f90"])


@pytest.fixture
def compilers():
    require(shutil.which("gfortran") and shutil.which("cc"), "needs gfortran and a C compiler")


@pytest.fixture
def compiled(compilers, monkeypatch):
    """Stand in for f2py, and list the builds that it was asked for."""
    products = []

    def compile_nothing(self, product, *arguments):
        products.append(product)
        (product / f"{self.module}{SUFFIX}").write_text("not a library")

    monkeypatch.setattr(Extension, "_compile", compile_nothing)
    return products


def package(folder, number):
    """Make a header and a library that tell `number`. The system has a libutil too."""
    folder.mkdir(exist_ok=True)
    (folder / "origin.h").write_text(f"header = {number}\n")
    (folder / "origin.c").write_text(f"int origin_(void) {{ return {number}; }}\n")
    subprocess.run(["cc", "-shared", "-fPIC", "origin.c", "-olibutil.so"], cwd=folder, check=True)


def wrapper(path, text=""):
    path.write_text(f'#!/bin/sh\n{text}\nexec gfortran "$@"\n')
    path.chmod(0o755)
    return str(path)


@pytest.mark.native
@pytest.mark.usefixtures("compilers")
def test_folders_are_searched_in_order_and_before_those_of_the_system(toy, tmp_path):
    names = ["z, the first", "a", "m"]
    for number, name in enumerate(names, 1):
        package(tmp_path / name, number)
    words = [word for name in names for word in ("-I", name, f"-L{name}")]
    toy.build(shlex.join([*words, "-lutil"]))
    assert toy.load().origins() == (1, 1)


def test_a_build_is_kept_until_its_source_changes(toy, compiled, tmp_path):
    assert toy.build() == toy.build() == toy.path()
    assert len(compiled) == 1
    (tmp_path / "toy" / "toy.f90").write_text(f"{SOURCE}! edited\n")
    with pytest.raises(BuildError, match="not built"):
        toy.load()


def test_each_variable_gives_another_build(toy, compiled, tmp_path, monkeypatch):
    paths = [toy.build()]
    settings = {"FFLAGS": "-g", "CFLAGS": "-g", "LDFLAGS": "-s", "CC_LD": "bfd", "OMPI_FC": "f95"}
    for name, value in {**settings, "CPATH": "toy", "FC": wrapper(tmp_path / "fc")}.items():
        monkeypatch.setenv(name, value)
        paths.append(toy.build())
    assert len(set(paths)) == len(paths) == len(compiled)


def test_options_and_files_that_change_give_another_build(toy, compiled, tmp_path, monkeypatch):
    first, second, flags = tmp_path / "a", tmp_path / "b", "-Ia -Ib -La -Lb -lutil"
    first.mkdir()
    package(second, 2)
    monkeypatch.setenv("FC", wrapper(tmp_path / "fc"))
    paths = [toy.build("-Ia -Ib -Lb -La -lutil"), toy.build(flags)]
    (second / "origin.h").write_text("header = 22\n")
    paths.append(toy.build(flags))
    paths.append(toy.build(flags := "-La -Lb -lutil"))
    package(first, 1)  # which now hides the other library
    paths.append(toy.build(flags))
    wrapper(tmp_path / "fc", '[ "$1" = -show ] && exec cat "$0.wraps"')
    paths.append(toy.build(flags))
    (tmp_path / "fc.wraps").write_text("another MPI")
    paths.append(toy.build(flags))
    assert len(set(paths)) == len(paths) == len(compiled)


def test_a_bare_job_finds_the_build_last_asked_for(toy, compiled, monkeypatch):
    first, second = toy.build("-g"), toy.build("-O1")
    assert toy.path() == second != first
    monkeypatch.setenv("CFLAGS", "-g")
    third = toy.build("-g")
    monkeypatch.delenv("CFLAGS")
    with monkeypatch.context() as bare:
        bare.setenv("PATH", "")
        assert toy.path() == third
    assert toy.build("-g") == toy.path() == first
    assert len(compiled) == 3


@pytest.mark.usefixtures("compiled")
def test_building_without_a_compiler_keeps_the_build_unless_another_is_meant(toy, monkeypatch):
    path = toy.build()
    monkeypatch.setenv("PATH", "")
    with pytest.warns(RuntimeWarning, match="stays in use.*was not found"):
        assert toy.build() == path
    monkeypatch.setenv("FFLAGS", "-fcheck=all")
    with pytest.raises(BuildError, match="was not found"):
        toy.build()
    assert toy.path() is None


@pytest.mark.parametrize(
    ("options", "cause"), [("-lno-such", "no-such"), ("'-g", "cannot be split"), ("-g", "broken")]
)
@pytest.mark.usefixtures("compiled")
def test_a_failed_build_leaves_none_in_use(toy, monkeypatch, options, cause):
    def fail(*arguments):
        raise BuildError("broken")

    path = toy.build()
    monkeypatch.setattr(Extension, "_compile", fail)
    with pytest.raises(BuildError, match=cause):
        toy.build(options)
    assert toy.path() is None
    assert toy.build() == path


def test_a_missing_compiler_is_named_and_leaves_nothing(toy, monkeypatch):
    monkeypatch.setenv("FC", "no-such-compiler")
    with pytest.raises(BuildError, match="no-such-compiler was not found: install gfortran"):
        toy.build()
    assert not build.cache_dir().exists()


@pytest.mark.usefixtures("compiled")
def test_a_damaged_build_or_record_says_what_to_do(toy):
    toy.build()
    with pytest.raises(BuildError, match="build it again"):
        toy.load()
    (record,) = build.cache_dir().glob("*.json")
    record.write_text("{")
    with pytest.raises(BuildError, match="not built"):
        toy.load()
