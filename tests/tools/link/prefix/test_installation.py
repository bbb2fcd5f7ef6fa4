"""What `build link` writes, and what it leaves alone."""

import json
import re
import subprocess

import pytest

from hslcompat._base.build import BuildError
from hslcompat._tools.cli.main import main
from hslcompat._tools.link.prefix.manifest import MANIFEST, Link, write_files

pytestmark = pytest.mark.native


def contents(folder):
    paths = (path for path in folder.rglob("*") if not path.is_dir())
    return {str(path.relative_to(folder)): path.lstat().st_mtime_ns for path in paths}


def test_the_libraries(prefix):
    names = "libEl.so libcxml.so libdxml.so libhslcompat.a libhslcompat.so libhslcompat.so.1"
    assert sorted(path.name for path in prefix.glob("lib/lib*")) == names.split()
    library = prefix / "lib" / "libhslcompat.so"
    assert "soname: [libhslcompat.so.1]" in subprocess.getoutput(f"LC_ALL=C readelf -d {library}")
    listed = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
    symbols = {line.split()[-1] for line in listed.splitlines()}
    ours = r"__hsl_mi(28|30|35)_\w+|mi28_[a-z_]+_[sd](_64)?|d[su]sky[nfscrdx]_|El[A-Z]\w+"
    assert [name for name in symbols if not re.fullmatch(ours, name)] == []
    assert {"dsskyx_", "mi28_solve_s_64", "ElLSEXDistSparse_z"} <= symbols


def test_installing_again_changes_no_file(prefix):
    before = contents(prefix)
    assert main(["build", "link", "--prefix", str(prefix)]) == 0
    assert contents(prefix) | {MANIFEST: 0} == before | {MANIFEST: 0}


def test_a_real_library_in_the_way_stops_everything(prefix, tmp_path, capsys):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "libEl.so").write_text("the real one")
    before = contents(tmp_path)
    assert main(["build", "link", "--prefix", str(tmp_path)]) == 4
    assert "did not write: lib/libEl.so." in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_an_upgrade_replaces_and_removes_only_what_is_still_ours(tmp_path):
    write_files(tmp_path, {"a": b"1", "gone": b"1", "edited": b"1", "link": Link("a")})
    (tmp_path / "edited").write_bytes(b"mine")
    with pytest.raises(BuildError, match="did not write: edited"):
        write_files(tmp_path, {"a": b"2", "edited": b"2"})
    assert (tmp_path / "a").read_bytes() == b"1"
    write_files(tmp_path, {"a": b"2", "b": b"3", "link": Link("b")})
    found = {
        name: (tmp_path / name).read_bytes() for name in contents(tmp_path).keys() - {MANIFEST}
    }
    assert found == {"a": b"2", "b": b"3", "link": b"3", "edited": b"mine"}


def test_a_dangling_link_and_a_folder_are_in_the_way_too(tmp_path):
    (tmp_path / "a").symlink_to("nowhere")
    (tmp_path / "b").mkdir()
    with pytest.raises(BuildError, match="did not write: a, b"):
        write_files(tmp_path, {"a": b"", "b": b""})


def test_a_run_that_was_cut_short_can_be_repeated(tmp_path):
    (tmp_path / "lib").write_text("no folder")
    files = {"a": b"1", "lib/b": b"2"}
    with pytest.raises(BuildError, match="cannot install in"):
        write_files(tmp_path, files)
    (tmp_path / "lib").unlink()
    write_files(tmp_path, files)
    assert contents(tmp_path).keys() == {*files, MANIFEST}


@pytest.mark.parametrize(
    ("text", "cause"), [("[]", "is not a list"), (json.dumps({"format": 2, "files": 0}), "upgrade")]
)
def test_a_manifest_that_cannot_be_read(tmp_path, text, cause):
    write_files(tmp_path, {})
    (tmp_path / MANIFEST).write_text(text)
    with pytest.raises(BuildError, match=cause):
        write_files(tmp_path, {})


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ("link", 2, "needs --prefix"),
        ("mpi --prefix here", 2, "takes no --prefix"),
        ("link --prefix a:b", 4, "the character ':'"),
    ],
)
def test_mistakes(words, code, cause, capsys):
    assert main(["build", *words.split()]) == code
    assert cause in capsys.readouterr().err
