import sys

import pytest

from hslcompat._base import build
from hslcompat._base.build import BuildError


def test_a_program_that_cannot_start_is_named(tmp_path):
    (tmp_path / "compiler").touch(0o755)
    with pytest.raises(BuildError, match=r"cannot run .*compiler"):
        build.run([str(tmp_path / "compiler")], tmp_path)


def test_a_name_that_is_not_utf8_can_go_into_a_build():
    assert build.build_dir("part", ["caf\udce9"]) != build.build_dir("part", ["caf\udce8"])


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
