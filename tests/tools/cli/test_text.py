"""Names, titles and the contents of files are shown as text, wherever a command shows them."""

import io
import os
import subprocess
import sys
import warnings
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

from hslcompat._base.build import BuildError
from hslcompat._tools.cli import solving
from hslcompat._tools.link import interface
from hslcompat._tools.link.prefix import installation

# C0, C1, DEL, a bidirectional override, a line separator, and a Latin-1 byte.
NAME = "a\x1b[2J\n\r\x9b\x7f\u202e\u2028\udce9"
SHOWN = r"a\x1b[2J\n\r\x9b\x7f\u202e\u2028\udce9"
MATRIX = "%%MatrixMarket matrix coordinate real general\n% {title}\n1 1 1\n1 1 {value}\n"


def write_matrix(name, title="", value="2"):
    Path(name).write_text(MATRIX.format(title=title, value=value), encoding="utf-8")


def is_inert(done):
    return (done.out + done.err).replace("\n", "").isprintable()


def use_encoding(monkeypatch, name, encoding):
    monkeypatch.setattr(sys, name, io.TextIOWrapper(raw := io.BytesIO(), encoding))
    return raw


def test_a_report_has_one_line_a_fact_and_json_has_the_exact_text(run, command):
    title = "T\x1b]0;x\x07\x9b\u2066é"
    write_matrix(NAME, title)
    done = run(f"{command} solve", NAME)
    assert (done.code, is_inert(done)) == (0, True)
    assert done.out.splitlines()[0].endswith(SHOWN)
    assert r"T\x1b]0;x\x07\x9b\u2066é" in done.out
    done = run(f"{command} solve --json", NAME)
    assert (done.report["file"], done.report["title"], is_inert(done)) == (NAME, title, True)


def test_the_spaces_and_joiners_of_other_scripts_are_kept(run):
    write_matrix(name := "橋\u3000梁 n°\xa01 می\u200cشود")
    assert name in run("cxmlcompat solve", name).out


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("solve", 3),
        ("solve a.mtx --rhs", 3),
        ("solve a.mtx --plot", 4),
        ("solve a.mtx --output", 4),
        ("solve a.mtx", 2),
        ("info", 2),
        ("replay", 3),
    ],
)
def test_a_name_in_an_error(run, command, line, code):
    write_matrix("a.mtx")
    done = run(f"{command} {line}", f"{NAME}/absent")
    assert (done.code, is_inert(done)) == (code, True)
    assert SHOWN in done.err


def test_a_module_in_an_error(run):
    done = run("hslcompat conform --module", "\x1b[2J.py")
    assert (done.code, is_inert(done)) == (3, True)


def test_a_name_too_long_for_the_system(run):
    write_matrix("a.mtx")
    assert run("cxmlcompat solve a.mtx -o", "x" * 300).code == 4


def test_the_content_of_a_file_in_an_error(run, command):
    write_matrix("a.mtx", value="\x1b[2J\u202e")
    done = run(f"{command} solve a.mtx")
    assert (done.code, is_inert(done)) == (3, True)


def test_the_output_of_a_compiler_keeps_its_lines(run, monkeypatch):
    def fail():
        raise BuildError("failed\n\x1b[2Jhere")

    monkeypatch.setattr(interface, "flags", fail)
    assert run("hslcompat flags").err == "hslcompat: failed\n\\x1b[2Jhere\n"


def test_what_a_library_prints(run, monkeypatch):
    def read_aloud(arguments, read=solving.read_problem):
        sys.stderr.writelines(["\x1b[2J", "\n"])
        return read(arguments)

    write_matrix("a.mtx")
    monkeypatch.setattr(solving, "read_problem", read_aloud)
    assert run("cxmlcompat solve a.mtx").err == "\\x1b[2J\n"


def test_an_error_on_a_latin_1_terminal(run, monkeypatch):
    raw = use_encoding(monkeypatch, "stderr", "latin-1")
    assert run("hslcompat solve é橋\x9b").code == 3
    sys.stderr.flush()
    assert b"\xe9\\u6a4b\\x9b" in raw.getvalue()


def test_flags_name_the_files_on_any_terminal(run, monkeypatch):
    monkeypatch.setattr(interface, "flags", lambda: "-L/home/jörg")
    raw = use_encoding(monkeypatch, "stdout", "ascii")
    assert run("hslcompat flags").code == 0
    assert raw.getvalue() == os.fsencode("-L/home/jörg\n")


def test_the_lines_that_find_an_installation_can_be_pasted(run, monkeypatch, tmp_path):
    monkeypatch.setattr(installation, "install", lambda prefix: None)
    prefix = tmp_path / "a b\x9b\u202e\udce91"
    done = run("hslcompat build link --prefix", prefix)
    assert is_inert(done)
    script = done.out.partition("\n")[2] + 'printf %s "${CMAKE_PREFIX_PATH%%:*}"'
    assert subprocess.check_output(["bash", "-c", script]) == os.fsencode(prefix)


@pytest.mark.parametrize(("command", "fonttype"), [("hslcompat", "path"), ("cxmlcompat", "none")])
def test_a_name_in_a_plot(run, command, fonttype):
    write_matrix(name := f"{NAME} $\\x$ <&--> é橋")
    with matplotlib.rc_context({"svg.fonttype": fonttype}), warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        assert run(f"{command} solve --plot p.svg", name).code == 0
    ElementTree.parse("p.svg")
    image = Path("p.svg").read_text(encoding="utf-8")
    assert f"{SHOWN} $\\x$ " in image
    assert r"é\u6a4b" in image
