import shutil
import sys

import pytest

from hslcompat._base import build
from hslcompat._base.build import BuildError, Extension
from tests.support import require

SOURCE = """subroutine triple(x, y)
  real(8), intent(in) :: x
  real(8), intent(out) :: y
  y = 3 * x
end subroutine
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setenv("HSLCOMPAT_CACHE", str(tmp_path / "a cache"))
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy" / "toy.f90").write_text(SOURCE)
    monkeypatch.setattr(build, "source_dir", lambda part: tmp_path / part)
    return Extension("toy", "_toy", ["toy.f90"])


@pytest.mark.native
def test_a_build_loads_until_its_source_changes(toy, tmp_path):
    require(shutil.which("gfortran"), "gfortran is not installed")
    toy.build()
    assert toy.load().triple(2) == 6
    (tmp_path / "toy" / "toy.f90").write_text(SOURCE.replace("3", "4"))
    with pytest.raises(BuildError, match="not built"):
        toy.load()


def test_a_missing_compiler_is_named_and_leaves_nothing(toy, monkeypatch):
    monkeypatch.setenv("FC", "no-such-compiler")
    with pytest.raises(BuildError, match="no-such-compiler was not found: install gfortran"):
        toy.build()
    assert not list(build.cache_dir().iterdir())


def test_a_damaged_build_says_what_to_do(toy):
    toy.path.parent.mkdir(parents=True)
    toy.path.write_text("not a library")
    with pytest.raises(BuildError, match="build it again"):
        toy.load()


def test_a_failed_step_quotes_its_output(tmp_path):
    with pytest.raises(BuildError, match="42"):
        build.run([sys.executable, "-c", "raise SystemExit(str(6 * 7))"], tmp_path)


def test_the_first_of_two_builds_at_once_is_kept(tmp_path):
    folder = tmp_path / "part"

    def slower(product):
        build.build_once(folder, lambda other: (other / "first").touch())
        (product / "second").touch()

    assert [path.name for path in build.build_once(folder, slower).iterdir()] == ["first"]


def test_an_unwritable_cache_names_the_remedy(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BuildError, match="HSLCOMPAT_CACHE"):
        build.build_once(tmp_path / "file" / "part", print)
