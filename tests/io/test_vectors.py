"""Right-hand sides from matrix files and from tables of plain numbers."""

import gzip
import io

import numpy as np
import pytest

from hslcompat.io import MatrixFileError
from hslcompat.io._vectors import read_vectors
from tests.io.writers import harwell_boeing, matrix_market, random_matrix

TABLE = [[1.5, -20.0], [0.25, 4.0]]


def read(folder, content, **options):
    path = folder / "b"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_vectors(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        "1.5 -20\n.25 4",
        "# b\n\n 0.15D+01\t-0.2d2 ! first\n 0.25 +4.\n",
        "1.5,-20\r\n0.25,4\r\n,\r\n",
        "1.5, -20,\n0.25, 4,\n",
        '"1.5";"-20"\n"0.25";"4"\n',
        "1.5\t-20\n0.25\t4\n".encode("utf-16"),
        gzip.compress(b"1.5 -20\n0.25 4\n"),
    ],
    ids=range(7),
)
def test_ways_to_write_a_table(tmp_path, content):
    assert read(tmp_path, content).tolist() == TABLE


@pytest.mark.parametrize("delimiter", [" ", ","])
@pytest.mark.parametrize("columns", [1, 2, 3])
def test_what_numpy_saves(tmp_path, columns, delimiter):
    expected, text = np.random.default_rng(0).standard_normal((5, columns)), io.StringIO()
    np.savetxt(text, expected, delimiter=delimiter, header="right-hand sides")
    np.testing.assert_array_equal(read(tmp_path, text.getvalue()), expected, strict=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("# nothing\n", "holds no numbers"),
        ("1 2\n\n3\n", "line 3: it has 1 number.*line 1 has 2"),
        ("1,5\n2,25\n", "line 1: '1,5' may be one number"),
        ("1,5\n2\n", "line 2: it has 1"),
        ("1,5;2,5\n", "'1,5' is not a number; use a decimal point"),
        ("1,5\t2,5\n", "is not a number; use a decimal point"),
        ("1.0,,2.0\n", "'' is not a number"),
        ("b\n1\n", "line 1: 'b' is not a number"),
        ("1\n1e999\n", "line 2: .* too large"),
    ],
)
def test_a_table_that_is_ragged_or_ambiguous(tmp_path, content, cause):
    with pytest.raises(MatrixFileError, match=cause):
        read(tmp_path, content)


def test_a_matrix_file_gives_its_right_hand_sides_or_else_its_matrix(tmp_path):
    dense, rhs = random_matrix("RRA", 5, 3, 0), random_matrix("RRA", 5, 2, 1)
    np.testing.assert_array_equal(read(tmp_path, harwell_boeing("RRA", dense, rhs)), rhs)
    np.testing.assert_array_equal(read(tmp_path, matrix_market("RRA", dense)), dense)


def test_a_matrix_too_large_to_be_dense(tmp_path):
    with pytest.raises(MatrixFileError, match="1,000,000,000,000 entries of vectors"):
        read(tmp_path, "%%MatrixMarket matrix coordinate real general\n1000000 1000000 0\n")


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#NAME?", "#VALUE!"])
def test_a_spreadsheet_error_is_no_comment(tmp_path, cell):
    (tmp_path / "b.csv").write_text(f"# LOADS!\n1.5\n{cell}\n2.5\n")
    with pytest.raises(MatrixFileError, match=r"line 3: '#.*' is not a number"):
        read_vectors(tmp_path / "b.csv")
