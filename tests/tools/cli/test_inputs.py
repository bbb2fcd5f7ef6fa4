"""Spreadsheets as right sides, and small files that declare huge sizes."""

import gzip
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import mmread

from hslcompat.io import read_matrix
from hslcompat.io._system import read_system, read_vectors

COORDINATE = "%%MatrixMarket matrix coordinate real {}\n{} {} 1\n1 1 1\n".format
HUGE = 30_000_000
MATRICES = {
    "square": (COORDINATE("general", HUGE, HUGE), "line 2: 29,999,999 of the 30,000,000 rows"),
    "symmetric": (COORDINATE("symmetric", HUGE, HUGE), "rows that it declares are empty"),
    "tall": (COORDINATE("general", HUGE, 1), "rows that it declares are empty"),
    "wide": (COORDINATE("general", 1, HUGE), "columns that it declares are empty"),
    "not clean": (COORDINATE("general", HUGE, HUGE) + "% end\n", "rows that it declares are empty"),
    "array": (f"%%MatrixMarket matrix array real general\n0 {HUGE}\n", "columns that it declares"),
    "entries": (COORDINATE("general", 9, 9).replace("9 1", f"9 {HUGE}"), "ends after 1 of"),
    "assembled": (f"T\n3 1 1 1\nRRA {HUGE} 1 1\n(2I2) (1I2) (1F3.1)\n1 2\n1\n1.0\n", "are empty"),
    "elements": (f"T\n3 1 1 1\nRSE {HUGE} 1 1 1\n(2I2) (1I2) (1F3.1)\n1 2\n1\n1.0\n", "are empty"),
    "own right sides": (
        f"T\n3 1 1 1 1\nRSE 1 0 0 0\n(2I2) (1I2) (1F3.1) (1F3.1)\nM {HUGE} 0\n1\n",
        "line 5: 30,000,000 of the 30,000,000 right sides",
    ),
}


@pytest.fixture
def refusal(run, command):
    """Run `solve`, see that it refuses its input in little memory, and give the message."""

    def refusal(arguments):
        run(f"{command} solve absent")  # Imports are not counted.
        tracemalloc.start()
        try:
            done = run(f"{command} solve {arguments}")
            assert tracemalloc.get_traced_memory()[1] < 40e6
        finally:
            tracemalloc.stop()
        assert done.code == 3
        return done.err

    return refusal


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", MATRICES)
def test_a_huge_empty_matrix_is_refused_before_it_is_built(refusal, kind, pack):
    text, cause = MATRICES[kind]
    Path("a").write_bytes(pack(text.encode()))
    assert cause in refusal("a")


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ((HUGE, 1), "b: the right side is 30000000 by 1, but the matrix has 1000 rows"),
        ((1000, 100_000), "99,999 of the 100,000 right sides that it declares are empty"),
    ],
)
def test_huge_empty_right_sides_are_refused_before_they_are_built(refusal, save, shape, cause):
    save("a.mtx", sp.eye_array(1000))
    Path("b").write_text(COORDINATE("general", *shape))
    assert cause in refusal("a.mtx --rhs b")


def test_a_huge_table_is_refused_before_it_is_cut_up(refusal, save):
    save("a.mtx", sp.eye_array(3))
    Path("b").write_bytes(gzip.compress(b"0\n" * 10**6))
    assert "b: it has 1,000,000 lines, but the matrix has 3 rows" in refusal("a.mtx --rhs b")


def test_the_refusal_says_what_limit_would_read_the_file(refusal):
    Path("a").write_text(COORDINATE("general", 600_000, 1))
    limit = int(refusal("a").split("raise --max-bytes to ")[1].split()[0])
    assert read_system("a", limit).matrix.shape == read_matrix("a").matrix.shape == (600_000, 1)


def test_a_large_problem_may_have_many_empty_rows_and_a_sparse_right_side(tmp_path, save):
    rows = np.arange(0, 700_000, 9)
    save("a.mtx", sp.coo_array((np.ones(rows.size), (rows, rows % 2)), shape=(700_000, 2)))
    assert read_system(tmp_path / "a.mtx").matrix.nnz == rows.size
    (tmp_path / "b").write_text(COORDINATE("general", 3_000_000, 1))
    assert read_vectors(tmp_path / "b", 3_000_000)[0].sum() == 1


def test_least_squares_with_empty_rows_is_solved_under_a_low_limit(run):
    Path("a").write_text(COORDINATE("general", 1000, 1))
    assert run("hslcompat solve a --max-bytes 1e5 -o x.mtx").code == 0
    np.testing.assert_allclose(mmread("x.mtx"), [[1]])


def test_a_spreadsheet_is_solved_and_the_report_says_how_it_was_read(run, save, command):
    save("a.mtx", 2 * sp.eye_array(3))
    Path("b.csv").write_text('Loads,,\nnode,kN,\n1,"1,200.5",\n2,50%,\n3,(4),\n')
    note = run(f"{command} solve a.mtx --rhs b.csv -o x.mtx --json").report["right_sides_note"]
    np.testing.assert_allclose(mmread("x.mtx"), [[600.25], [0.25], [-2]])
    assert note == (
        "lines 1 to 2 (ending in 'node,kN,') were taken as headings; "
        "column 1 numbers the rows and was left out; column 3 is empty and was left out"
    )
