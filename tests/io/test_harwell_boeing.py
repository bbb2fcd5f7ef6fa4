import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from hslcompat.io import MatrixFileError, read_matrix
from tests.io.writers import (
    INDEX_FORMS,
    VALUE_FORMS,
    cards,
    harwell_boeing,
    harwell_boeing_text,
    random_matrix,
    read_bytes,
)

INDEX, VALUE = INDEX_FORMS[0], VALUE_FORMS[0]
FORMS = [INDEX[0], INDEX[0], VALUE[0], VALUE[0]]
SMALL = """\
Small                                                                   SMALL
             4             1             1             1             1
RSA                        2             2             3             0
(3I3)           (3I3)           (3E10.3)            (3E10.3)
F                          1             0
  1  3  4
  1  2  2
 4.000E+00-1.000E+00 3.000E+00
 1.000E+00 2.000E+00
"""
SMALL_MATRIX = [[4, -1], [-1, 3]]


def one_value(field, form):
    return f"\n3 1 1 1\nRUA 1 1 1\n(2I2) (1I2) {form}\n 1 2\n 1\n{field}\n"


@pytest.mark.parametrize(
    ("field", "form", "value"),
    [
        ("  1.5D+02", "(1D9.1)", 150),
        ("  1.5q-01", "(1E9.1)", 0.15),
        ("  1.5D 02", "(1D9.1)", 150),
        ("  1.5E  2", "(1G9.1)", 150),
        ("  0.5-100", "(1E9.1)", 0.5e-100),
        ("  0.5+100", "(1E9.1)", 0.5e100),
        ("  1.5E+02", "(1P,1E9.1)", 150),
        ("    150.0", "(1P1E9.1)", 15),
        ("    150.0", "(-2PF9.1)", 15000),
        ("    12345", "(F9.3)", 12.345),
        ("    12345", "(F9.0)", 12345),
        ("        0", "(E9.1)", 0),
        ("1.0", "(E9.1)", 1),
        ("       -7", "(I9)", -7),
        ("-7", "(5(I0,1X))", -7),
        ("-Infinity", "(E9.1)", -np.inf),
        ("      NaN", "(E9.1)", np.nan),
        ("  1.5E+02", "( 1 P , 2 ( 2 ( E 9 . 1 ) ) )", 150),
    ],
)
def test_fields_read_as_in_fortran(tmp_path, field, form, value):
    np.testing.assert_equal(read_bytes(tmp_path, one_value(field, form)).matrix[0, 0], value)


@pytest.mark.parametrize(
    ("field", "form", "cause"),
    [
        ("        1", "(E9.1)", "no decimal point"),
        (" 1.0E+999", "(E9.1)", "too large"),
        ("    1_0.0", "(E9.1)", "not a number"),
        ("      1,5", "(E9.1)", "not a number"),
        ("*********", "(E9.1)", "not a number"),
        ("      1.5", "(I9)", "not an integer"),
        ("1.0", "(A9)", "not a list of"),
        ("1.0", "(E9.1,I3)", "all of one kind"),
        ("1.0", "(0E9.1)", "must have fields"),
        ("1.0", "(99999E9.1)", "absurdly long"),
        ("1.0", "(9999(9999(E9.1)))", "absurdly long"),
    ],
)
def test_bad_fields_and_formats(tmp_path, field, form, cause):
    with pytest.raises(MatrixFileError, match=cause):
        read_bytes(tmp_path, one_value(field, form))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("             4 ", "          four ", 2, "counts of lines"),
        ("RSA", "RXA", 3, "not a matrix type"),
        ("RSA", "RRE", 3, "rectangular elements"),
        ("RSA                        2", "RSA                       -2", 3, "numbers of rows"),
        ("RSA                        2", "RSA                        3", 3, "must be square"),
        ("RSA                        2", "RRA              99999999999", 3, "rows are more than"),
        ("RSA", "RZA", 7, "cannot have a diagonal"),
        ("(3E10.3)            (3E10.3)", "", 4, "expected 3 Fortran formats"),
        ("(3I3)           (3I3)", "(3I3)           (3F3.0)", 4, "must have I formats"),
        ("F        ", "Q        ", 5, "expected F or M"),
        ("F                          1", "F                99999999999", 5, "are more than"),
        ("F                          1", "F                          2", 9, "ends in the right"),
        ("F        ", "FG       ", 9, "ends in the starting guesses"),
        ("  1  3  4", "  0  2  3", 6, "first pointer is 0"),
        ("  1  3  4", "  1  5  4", 6, "decrease, from 5 to 4"),
        ("  1  3  4", "  1  3  5", 6, "last pointer is 5"),
        ("  1  2  2", "  1  3  2", 7, "row index 3 is outside 1 to 2"),
        ("  1  2  2", "  0  2  2", 7, "row index 0"),
        ("  1  2  2", "  1  2  1", 7, r"\(1, 2\) and \(2, 1\) are both listed"),
        ("  1  2  2", "  1  2", 7, "expected 3 number"),
        ("  1  2  2", "  1     2", 7, "not an integer"),
        ("  1  2  2", "  1  2  2  2", 7, "expected 3 number"),
        ("-1.000E+00", "-1.0O0E+00", 8, "in the values.*'-1.0O0E.00' is not a number"),
        ("2.000E+00\n", "2.000E+00\n\n 1.0\n", 11, "goes on after"),
        ("2.000E+00\n", "2.00", 9, "stops inside its last number"),
    ],
)
def test_a_fault_gets_its_line_and_cause(tmp_path, old, new, line, cause):
    assert SMALL.count(old) == 1
    with pytest.raises(MatrixFileError, match=cause) as caught:
        read_bytes(tmp_path, SMALL.replace(old, new))
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("             4             1", "            99             7"),
        ("             1\nRSA", "\nRSA"),
        ("  1  2  2", "  1  1  2"),  # Read below as the upper triangle.
        (" 1.000E+00 2.000E+00", " 1.000E+00 2.000E+00 3.000E+00"),
        (" 4.000E+00-1.000E+00 3.000E+00", "4. -1. 3."),
        ("3.000E+00", "3.000E+00" + "00000080".rjust(50)),
        ("            (3E10.3)", ""),
    ],
    ids=["counts", "no rhs count", "upper", "leftover", "free", "sequence", "no rhs format"],
)
def test_liberties_that_real_files_take(tmp_path, old, new):
    text = SMALL.replace(old, new)
    if new == "  1  1  2":
        text = text.replace("  1  3  4", "  1  2  4")
    found = read_bytes(tmp_path, text)
    assert found.matrix.toarray().tolist() == SMALL_MATRIX
    assert found.rhs.tolist() == [[1], [2]]
    assert found.title == "Small"


def test_a_fifth_line_that_declares_no_right_hand_side(tmp_path):
    text = SMALL.replace("F                          1", "F                          0")
    assert read_bytes(tmp_path, text.replace(" 1.000E+00 2.000E+00\n", "")).rhs is None


@pytest.mark.parametrize("code", ["RUA", "PSA"])
def test_every_truncation_is_refused(tmp_path, code):
    text = harwell_boeing(code, np.ones((11, 11)) if code == "PSA" else np.eye(2) / 3).rstrip()
    for length in range(len(text)):
        with pytest.raises(MatrixFileError):
            read_bytes(tmp_path, text[:length])


def test_a_file_that_ends_before_its_fifth_line(tmp_path):
    with pytest.raises(MatrixFileError, match="line 4: the file ends before the line on right"):
        read_bytes(tmp_path, SMALL[: SMALL.index("F  ")])


def test_a_file_that_scipy_wrote(tmp_path):
    """SciPy's fields are a column narrower than its format says."""
    matrix = sp.csc_array(random_matrix("RUA", 30, 30, 0))
    scipy.io.hb_write(tmp_path / "a.hb", matrix)
    assert (read_matrix(tmp_path / "a.hb").matrix != matrix).nnz == 0


def test_a_fault_in_a_late_block_gets_its_line(tmp_path):
    dense = random_matrix("RUA", 130, 130, 0)
    lines = harwell_boeing("RUA", dense).splitlines()
    np.testing.assert_array_equal(read_bytes(tmp_path, "\n".join(lines)).matrix.toarray(), dense)
    lines[-3] = lines[-3].replace("E", "x")
    with pytest.raises(MatrixFileError) as caught:
        read_bytes(tmp_path, "\n".join(lines))
    assert caught.value.line == len(lines) - 2


def with_rhs(kind, count, indices, sections):
    matrix = [cards([1, 2, 3, 4], INDEX), cards([1, 2, 3], INDEX), cards([1, 1, 1], VALUE)]
    rhs = [line for section in sections for line in section]
    line = f"{kind:14}{count:14d}{indices:14d}"
    return harwell_boeing_text("RUA", [3, 3, 3, 0], [*matrix, rhs], FORMS, line)


@pytest.mark.parametrize("kind", ["F", "FG", "F X", "FNX", "FGX"])
def test_guesses_and_solutions_are_passed_over(tmp_path, kind):
    extras = [cards([7, 8, 9], VALUE)] * (("G" in kind) + ("X" in kind))
    text = with_rhs(kind, 1, 0, [cards([1, 2, 3], VALUE), *extras])
    assert read_bytes(tmp_path, text).rhs.tolist() == [[1], [2], [3]]


def test_sparse_right_hand_sides(tmp_path):
    sections = [cards([1, 3, 4], INDEX), cards([3, 1, 2], INDEX), cards([5, 6, 7], VALUE)]
    rhs = read_bytes(tmp_path, with_rhs("M", 2, 3, sections)).rhs
    assert rhs.tolist() == [[6, 0], [0, 7], [5, 0]]


def elemental(code, elements, values, rhs=(), n=5, declared=None):
    pointers = np.cumsum([1, *map(len, elements)])
    variables = np.concatenate(elements) + 1
    sections = [cards(pointers, INDEX), cards(variables, INDEX), cards(values, VALUE)]
    sizes = [n, len(elements), variables.size, declared or len(values)]
    line = f"M {len(rhs) // variables.size}" if len(rhs) else None
    return harwell_boeing_text(code, sizes, [*sections, cards(rhs, VALUE)], FORMS, line)


@pytest.mark.parametrize("code", ["RUE", "RSE", "RZE", "CHE", "CSE", "CUE"])
def test_elements_are_assembled(tmp_path, code):
    elements = [[3, 0, 1], [1, 4], [4, 2, 3], [0]]
    expected, expected_rhs = np.zeros((5, 5), complex), np.zeros((5, 1), complex)
    values, rhs = [], []
    for seed, variables in enumerate(elements):
        size = len(variables)
        block = random_matrix(code, size, size, seed)
        first = {"U": -size, "Z": 1}.get(code[1], 0)
        values += [block[i, j] for j in range(size) for i in range(max(j + first, 0), size)]
        rhs += list(block[:, 0] + 1)
        expected[np.ix_(variables, variables)] += block
        expected_rhs[variables, 0] += block[:, 0] + 1
    found = read_bytes(tmp_path, elemental(code, elements, values, rhs))
    np.testing.assert_allclose(found.matrix.toarray(), expected, atol=1e-14)
    np.testing.assert_allclose(found.rhs, expected_rhs, atol=1e-14)


def test_faults_of_elements(tmp_path):
    with pytest.raises(MatrixFileError, match=r"line 3: 4 values are declared, but .* have 3"):
        read_bytes(tmp_path, elemental("RSE", [[0, 1]], [1, 2, 3], declared=4))
    with pytest.raises(MatrixFileError, match="line 6: element 2 has variable 2 twice"):
        read_bytes(tmp_path, elemental("PSE", [[0, 1], [1, 1]], []))
    with pytest.raises(MatrixFileError, match="line 3: 81,000,000 entries of elements"):
        read_bytes(tmp_path, elemental("PUE", [np.arange(9000)], [], n=9000))


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (
            elemental("RZE", [[0, 3], [3, 1]], [1, 1], [2] * 5 + [1.7e308] * 2 + [2]),
            r"5: .*\(4, 2\)",
        ),
        (elemental("RSE", [[0, 3], [3, 0]], [1, 1.7e308, 1] * 2), r"3: .*\(4, 1\)"),
        (
            "\n3 1 1 1\nRUA 1 1 2\n(2I2) (2I2) (2E9.1)\n 1 3\n 1 1\n1.7E308 1.7E308\n",
            r"6: .*\(1, 1\)",
        ),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1e308\n1 2 1e308\n", "4: .*"),
    ],
    ids=["right-hand side", "elements", "repeated", "matrix market"],
)
def test_finite_entries_whose_sum_overflows(tmp_path, text, place):
    with pytest.raises(MatrixFileError, match=f"line {place} have a sum that is too large"):
        read_bytes(tmp_path, text)
