"""What `solve` reads and writes, which is the same in both commands."""

import errno
import gzip
import os
import re
import stat
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import mmread

from hslcompat import gallery
from tests.support import load_matrix, matrix_path

A = gallery.poisson(5, 4)
B = np.random.default_rng(0).standard_normal((20, 2))
X = np.linalg.solve(A.toarray(), B)


@pytest.fixture(autouse=True)
def files(save):
    save("a.mtx", A)
    save("b.mtx", B)


def test_made_up_right_side_is_announced(run, command):
    done = run(f"{command} solve a.mtx -o x.mtx")
    assert (done.code, done.err) == (0, "")
    assert "none given" in done.out
    np.testing.assert_allclose(mmread("x.mtx"), 1, rtol=1e-6)


def test_several_right_sides(run, command):
    report = run(f"{command} solve a.mtx --rhs b.mtx --output x.mtx.gz --json").report
    assert (report["solved"], report["right_sides"], report["entries"]) == (True, 2, A.nnz)
    assert gzip.decompress(Path("x.mtx.gz").read_bytes()).startswith(b"%%MatrixMarket")
    np.testing.assert_allclose(mmread("x.mtx.gz"), X, atol=1e-6)


@pytest.mark.parametrize("shape", [(20, 1), (1, 20)])
def test_right_side_as_plain_numbers(run, command, shape):
    np.savetxt("b.txt", B[:, 0].reshape(shape))
    assert run(f"{command} solve a.mtx --rhs b.txt -o x.mtx").code == 0
    np.testing.assert_allclose(mmread("x.mtx"), X[:, :1], atol=1e-6)


def test_right_side_in_the_matrix_file(run, command):
    lines = [
        "Pont à deux travées".ljust(72) + "KEY",
        f"{4:14}{1:14}{1:14}{1:14}{1:14}",
        f"RSA{2:25}{2:14}{3:14}{0:14}",
        f"{'(3I2)':16}{'(3I2)':16}{'(3F5.1)':20}(2F5.1)",
        f"F  {1:25}{0:14}",
        *(" 1 3 4", " 1 2 2", "  2.0 -1.0  2.0", "  0.0  3.0"),
    ]
    Path("a.rsa").write_bytes("\r\n".join([*lines, ""]).encode("cp1252"))
    report = run(f"{command} solve a.rsa -o x.mtx --json").report
    assert (report["title"], report["right_sides_from"]) == (lines[0][:19], "the matrix file")
    np.testing.assert_allclose(mmread("x.mtx"), [[1], [2]])


def test_a_public_harwell_boeing_file(run):
    path = matrix_path("formats/illc1033.rra")
    report = run("hslcompat solve --json -o x.mtx", path).report
    assert (report["kind"], report["right_sides_from"]) == ("least squares", "the matrix file")
    assert report["solved"]
    A, b = (load_matrix(f"lsq/illc1033{part}").toarray() for part in ("", "_b"))
    (least,) = np.linalg.lstsq(A, b)[1]
    assert np.sum((b - A @ mmread("x.mtx")) ** 2) == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.mtx", "absent.mtx: No such file"),
        (".", "Is a directory"),
        ("a.mtx --rhs absent", "absent: No such file"),
        ("cut.mtx", "cut.mtx, line"),
        ("complex.mtx", "complex"),
        ("empty.mtx", "nothing to solve"),
        ("a.mtx --rhs short.mtx", "short.mtx: the right side is 19 by 2, but the matrix has 20"),
        ("a.mtx --rhs nan.mtx", "nan.mtx"),
        ("a.mtx --max-bytes 100", "raise --max-bytes"),
    ],
)
def test_bad_input_keeps_the_old_output(run, save, command, arguments, cause):
    Path("cut.mtx").write_text("".join(Path("a.mtx").read_text().splitlines(True)[:-3]))
    save("complex.mtx", 1j * A)
    save("empty.mtx", sp.csc_array((0, 0)))
    save("short.mtx", B[1:])
    save("nan.mtx", B * np.nan)
    Path("x.mtx").write_text("old")
    done = run(f"{command} solve {arguments} -o x.mtx --json")
    assert done.code == 3
    assert cause in done.err
    assert cause in done.report["error"]
    assert Path("x.mtx").read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("-o ./a.mtx", 2, "would be overwritten"),
        ("--rhs b.mtx -o b.mtx", 2, "would be overwritten"),
        ("-o x.png --plot x.png", 2, "would be overwritten"),
        ("--plot x.doc", 2, ".png"),
        ("--max-bytes many", 2, "not a positive number"),
        ("-o .", 4, "it is a folder"),
        ("-o absent/x.mtx", 4, "its folder is missing"),
    ],
)
def test_bad_destination_changes_nothing(run, arguments, code, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(f"cxmlcompat solve a.mtx {arguments}")
    assert (done.code, done.out) == (code, "")
    assert cause in done.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("failure", "code", "cause"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 4, "No space left"),
        (MemoryError(), 4, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_write_that_fails_leaves_no_part(run, monkeypatch, failure, code, cause):
    def fail(descriptor):
        raise failure

    Path("x.mtx").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    done = run("cxmlcompat solve a.mtx -o x.mtx")
    assert done.code == code
    assert cause in done.err
    assert sorted(os.listdir()) == ["a.mtx", "b.mtx", "x.mtx"]
    assert Path("x.mtx").read_text() == "old"


def test_output_keeps_a_link_and_a_mode(run):
    Path("real.mtx").touch(0o600)
    Path("x.mtx").symlink_to("real.mtx")
    assert run("cxmlcompat solve a.mtx -o x.mtx").code == 0
    assert Path("x.mtx").is_symlink()
    assert stat.S_IMODE(os.stat("real.mtx").st_mode) == 0o600
    assert mmread("real.mtx").shape == (20, 1)


def test_output_to_a_pipe(run):
    os.mkfifo("pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(Path("pipe").read_text()), daemon=True)
    reader.start()
    assert run("cxmlcompat solve a.mtx -o pipe").code == 0
    reader.join(60)
    assert received[0].startswith("%%MatrixMarket")
    assert Path("pipe").is_fifo()


@pytest.mark.parametrize(("name", "start"), [("p.PNG", b"\x89PNG"), ("p.svg", b"<?xml")])
def test_plot(run, command, name, start):
    assert run(f"{command} solve a.mtx --rhs b.mtx --plot {name}").code == 0
    image = Path(name).read_bytes()
    assert image.startswith(start)
    if name.endswith("svg"):
        assert re.search(rb"(?is)Matrix: 82 entries.*factor.*Convergence", image)


def test_plot_without_matplotlib(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = run("hslcompat solve a.mtx --plot p.png")
    assert done.code == 4
    assert "extra `plot`" in done.err
