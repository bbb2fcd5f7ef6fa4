import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from hslcompat.io import MatrixFileError, read_matrix
from tests.io.writers import matrix_market, random_matrix, read_bytes

SMALL = """\
%%MatrixMarket matrix coordinate real symmetric
% Small
2 2 3
1 1 4.0

2 1 -1.5
2 2 3.0
"""


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("1.5D2", 150),
        ("1.5d-01", 0.15),
        ("+1.5E+2", 150),
        ("0.5-100", 0.5e-100),
        ("-.5", -0.5),
        ("12.", 12),
        ("4e-320", 4e-320),
        ("1e-999", 0),
        ("1.5 % a remark", 1.5),
        ("-Inf", -np.inf),
        ("NaN", np.nan),
    ],
)
def test_spellings_of_a_number(tmp_path, word, value):
    found = read_bytes(tmp_path, SMALL.replace("-1.5", word))
    np.testing.assert_equal(found.matrix.toarray(), [[4, value], [value, 3]])


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        # SciPy alone reads each of these without complaint, as some other number.
        ("-1.5", "-1,5", 6, "has a comma"),
        ("-1.5", "-1.5 7", 6, r"has 3 field\(s\), not 4"),
        ("-1.5", "-1.5.2", 6, "'-1.5.2' is not a number"),
        ("-1.5", "-1.5x", 6, "is not a number"),
        ("-1.5", "-1.5E", 6, "'-1.5E' is not a number"),
        ("-1.5", "0x10", 6, "is not a number"),
        ("-1.5", "1e999", 6, "too large for double"),
        ("2 1 -1.5", "2 1.5 1", 6, "'1.5' is not an index"),
        ("real", "integer", 4, "'4.0' is not an integer"),
        ("real", "pattern", 4, r"has 2 field\(s\), not 3"),
        ("1 1 4.0", "1 2 -1.5", 4, "are both listed"),
        ("symmetric", "skew-symmetric", 4, "cannot have a diagonal"),
        ("2 2 3\n", "2 3 3\n", 3, "must be square"),
        # It refuses these, but by other line numbers or after trying to allocate.
        ("real", "complex", 4, r"has 4 field\(s\), not 3"),
        ("2 1 -1.5", "0 1 -1.5", 6, "indices are whole numbers from 1"),
        ("2 1 -1.5", "3 1 -1.5", 6, "row index 3 is outside 1 to 2"),
        ("2 1 -1.5", "2 999999999999999999 1", 6, "column index 999999999999999999"),
        ("2 2 3\n", "2 2 4\n", 7, "ends after 3 of the 4 entries that line 3 declares"),
        ("2 2 3\n", "2 2 2\n", 7, "goes on after the 2 entries"),
        ("2 2 3\n", "2 2 99999999999999\n", 7, "ends after 3"),
        ("2 2 3\n", "2000000000 2000000000 3\n", 3, "rows are more than"),
        ("2 2 3\n", "2 2\n", 3, "rows, columns and entries"),
        ("2 2 3\n", "2 2 -3\n", 3, "rows, columns and entries"),
        (" symmetric", "", 1, "the banner must give"),
        ("matrix ", "tensor ", 1, "the object is 'tensor'"),
        ("coordinate real", "array pattern", 1, "cannot be a pattern"),
        (SMALL[SMALL.index("2 2 3") :], "", 2, "ends before the line that gives the sizes"),
    ],
)
def test_a_fault_gets_its_line_and_cause(tmp_path, old, new, line, cause):
    assert SMALL.count(old) == 1
    with pytest.raises(MatrixFileError, match=cause) as caught:
        read_bytes(tmp_path, SMALL.replace(old, new))
    assert caught.value.line == line


@pytest.mark.parametrize("array", [False, True])
def test_every_truncation_is_refused(tmp_path, array):
    text = matrix_market("RUA", np.full((3, 3), 1e-11 / 3), array).rstrip()
    last_point = text.rindex(".")
    for length in range(len(text)):
        with pytest.raises(MatrixFileError):
            read_bytes(tmp_path, text[:length])
    assert read_bytes(tmp_path, text[: last_point - 1] + "2\n").matrix[2, 2] == 2


def test_repeated_entries_are_summed_but_not_in_a_pattern(tmp_path):
    banner = "%%MatrixMarket matrix coordinate {} general\n1 1 2\n"
    assert read_bytes(tmp_path, banner.format("real") + "1 1 2\n1 1 3").matrix[0, 0] == 5
    assert read_bytes(tmp_path, banner.format("pattern") + "1 1\n1 1").matrix[0, 0] == 1


def test_either_triangle_may_be_listed(tmp_path):
    text = "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 3\n1 2 5\n3 1 7\n2 2 0\n"
    expected = [[0, 5, -7], [-5, 0, 0], [7, 0, 0]]
    assert read_bytes(tmp_path, text).matrix.toarray().tolist() == expected


@pytest.mark.parametrize(
    ("comments", "title"),
    [("", ""), ("%---\n%% First\n% Second\n", "First"), ("% First\n% name: HB/x\n", "HB/x")],
)
def test_the_title_comes_from_the_comments(tmp_path, comments, title):
    assert read_bytes(tmp_path, SMALL.replace("% Small\n", comments)).title == title


def test_comments_may_stand_anywhere(tmp_path):
    text = "% Before\n" + SMALL.replace("\n\n", "\n  % Among\n") + "% After 1.0e+00"
    assert read_bytes(tmp_path, text).matrix.toarray().tolist() == [[4, -1.5], [-1.5, 3]]


@pytest.mark.parametrize("convert", [np.asarray, sp.coo_array])
@pytest.mark.parametrize("code", ["RRA", "RSA", "RZA", "CHA", "IUA"])
def test_files_that_scipy_wrote(tmp_path, code, convert):
    dense = random_matrix(code, 6, 4, 1)
    dense = abs(dense).astype(np.uint32) if code == "IUA" else dense
    scipy.io.mmwrite(tmp_path / "a.mtx", convert(dense))
    np.testing.assert_array_equal(read_matrix(tmp_path / "a.mtx").matrix.toarray(), dense)
