"""Right-hand sides from matrix files, from plain tables and from spreadsheets' exports."""

import gzip
import io
import random
import zipfile

import numpy as np
import pytest

from hslcompat.io import MatrixFileError
from hslcompat.io._system import read_vectors
from tests.io.writers import harwell_boeing, matrix_market, random_matrix

TABLE = [[1.5, -20.0], [0.25, 4.0]]


def read(folder, content, length=2):
    path = folder / "b"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    values, notes = read_vectors(path, length)
    return values.tolist(), "; ".join(notes)


@pytest.mark.parametrize(
    "content",
    [
        "1.5 -20\n.25 4",
        "# b\n\n 0.15D+01\t-0.2d2 ! first\n 0.25 +4.\n",
        "% b\n1.5 -20 % 1\n0.25 4%second\n",
        "1.5\t-20\t#first\n0.25\t\t4 % of the load\n",
        "1.5,-20\r\n0.25,4\r\n,\r\n",
        "1.5,\t-20\n0.25 4\n",
        "1.5\xa0-20\n0.25\xa04\n",
        '"1.5";"-20"\n"0.25";"4"\n',
        '"1.5,-20"\n"0.25,4"\n',
        "15.-1 -20\n0.025+001 4\n",
        "sep=|\n1.5|-20\n0.25|4\n",
        "```\n1.5,-20\n0.25,4\n```\n",
        "150%,(20)\n25%,400%\n",
        "150 % 20-\n0.25 4\n".replace(" %", "\u202f%"),
        "1.5\t-20\n0.25\t4\n".encode("utf-16"),
        gzip.compress(b"1.5 -20\n0.25 4\n", mtime=0),
    ],
)
def test_ways_to_write_a_table(tmp_path, content):
    assert read(tmp_path, content) == (TABLE, "")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("dead,live\n1.5,-20\n0.25,4\n", "line 1 ('dead,live') was taken as a heading"),
        ("Loads; 2024, v2\n\nA B\n--- ---\n1.5 -20\n0.25 4\n", "lines 1 to 4"),
        ("Loads\n2024-01-31\nRun 3\n1.5 -20\n0.25 4\n", "lines 1 to 3"),
        ('"Case 1\n(kN)",Case #2 (%)\n1.5,-20\n0.25,4\n', "lines 1 to 2"),
        ("Träger;;\nG;Q;\n1,5;-20;\n0,25;4;\n".encode("cp1252"), "the decimal mark is a comma"),
        ("\ufeffsep=;\r\n1,5;-20\r\n0,25;4\r\n", "the decimal mark is a comma"),
        ("1,500;-20\n0,250;4\n", "the decimal mark is a comma"),
        ("1,5\t-20\n0,25\t4\n", "the decimal mark is a comma"),
        ("1,5 -20\n0,25 4\n", "the decimal mark is a comma"),
        ('"1,5",-20\n"0,25",4\n', "the decimal mark is a comma"),
        ("1.500 -20.000\n0.25 4\n", "the point in '-20.000' was taken as a decimal point"),
        ("a\tb\tc\n1.5\t-20\tas built\n0.25\t4\t\n", "column 3 holds text"),
        ("1.5, -20,\n0.25, 4,\n", "column 3 is empty and was left out"),
        ("1.5\t\t-20\n0.25\t\t4\n", "column 2 is empty and was left out"),
        (',"1.5",-20\n,0.25,4\n', "column 1 is empty and was left out"),
        (",0,1\n0,1.5,-20\n1,0.25,4\n", "column 1 numbers the rows"),  # pandas
        ('"","a","b"\n"1",1.5,-20\n"2",0.25,4\n', "column 1 numbers the rows"),  # R
        ("Unnamed: 0,a,b\n0,1.5,-20\n1,0.25,4\n", "column 1 numbers the rows"),
        ("1.5,-20\n,\n0.25,4\n", "line 2 has only empty cells"),
        ("#,a,b\n1,1.5,-20\n2,0.25,4\n", "column 1 numbers the rows"),
        ("Node;a;b\n-;kN;kN\n1;1.5;-20\n2;0.25;4\n", "column 1 numbers the rows"),
        ("place,a,b\nN1,1.5,-20\nN2,0.25,4\n", "column 1 holds text"),
        ('a,b,remark\n1.5,-20,"new, 5% up"\n0.25,4,\n', "column 3 holds text"),
    ],
)
def test_what_is_left_out_or_decided_is_told(tmp_path, content, note):
    values, notes = read(tmp_path, content)
    assert values == TABLE
    assert note in notes


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('"1,200.5"', 1200.5),
        ('"1,200,300"', 1200300),
        ('"12,34,567.5"', 1234567.5),
        ('"1.200,5"', 1200.5),
        ('"1 200,5"', 1200.5),
        ("1\xa0200", 1200),
        ("1’200.5", 1200.5),
        ("50%", 0.5),
        ("0.7%", 0.007),
        ('"-12,5 %"', -0.125),
        ("−1.5E−3", -0.0015),
        ("(1.5)", -1.5),
        ('"($1,200.50)"', -1200.5),
        ('"-1,5 €"', -1.5),
        ("１２．５", 12.5),
        ("1.200", 1.2),
    ],
)
def test_spellings_of_a_cell(tmp_path, cell, value):
    assert read(tmp_path, f"{cell}\n{cell}\n")[0] == [[value]] * 2
    assert read(tmp_path, f"7,{cell}\n{cell}, 7\n")[0] == [[7, value], [value, 7]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("sep=;\n1,5\n2\n", [[1.5], [2]]),
        ("sep=;\n1 050\n2 100\n", [[1050], [2100]]),
        ("sep=,\n1,5\n2,25\n", [[1, 5], [2, 25]]),
        ("a,b\n1,5\n2,25\n", [[1, 5], [2, 25]]),
        ("1,5\n", [[1], [5]]),
        ("1,\n5,\n", [[1], [5]]),
        ("1 200\t\n3 400\t\n", [[1, 200], [3, 400]]),
        ("1 200\n3 400\n", [[1, 200], [3, 400]]),
        ("1.200;0,5\n950;1\n", [[1200, 0.5], [950, 1]]),
        ('"1,200",0.5\n950,1\n', [[1200, 0.5], [950, 1]]),
    ],
)
def test_the_rest_of_the_file_settles_a_doubt(tmp_path, content, expected):
    assert read(tmp_path, content)[0] == expected


def test_a_first_column_that_counts_the_rows_and_has_no_name_is_kept_with_a_note(tmp_path):
    values, notes = read(tmp_path, "# i b\n0 1.5\n1 2.5\n2 4\n", 3)
    assert values == [[0, 1.5], [1, 2.5], [2, 4]]
    assert notes == "column 1 counts the rows, but was taken as a right side"


@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
@pytest.mark.parametrize("columns", [1, 2, 3])
def test_what_numpy_saves(tmp_path, columns, delimiter):
    expected, text = np.random.default_rng(0).standard_normal((5, columns)), io.StringIO()
    np.savetxt(text, expected, delimiter=delimiter, header="right-hand sides")
    assert read(tmp_path, text.getvalue(), 5) == (expected.tolist(), "")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("# nothing\n", "holds no numbers"),
        ("a,b\n", "holds no numbers"),
        ("sep=;\n1,200\n950\n", "line 2: '1,200' may be 1.2 or 1200"),
        ('"x"\n"1" 1.5\n"2" 2.5\n"3" 3.5\n', "line 1: .* 1 name.* delete the first column"),
        ("a,b\n1,200.50,3\n7,300.00,4\n", "line 1: 'a,b' has 2 name.* 3 numbers; name every"),
        ("a\tb\tc\n1\t\t2\n3\t4\n", "line 1: .* 3 name.* 2 numbers; write 0"),
        ("Load (kN)\n1 200.5\n2 500.5\n", "line 2: '1 200.5' may be one number"),
        ("Moment (kN,m)\n1,5\n2,25\n", "line 2: '1,5' may be one number"),
        ("1 2\n\n3\n", "line 3: it has 1 number.*line 1 has 2"),
        ("1\n2 3\n", "line 2: it has 2 number.*line 1 has 1"),
        ("1,5\n2,25\n", "line 1: '1,5' may be one number.*sep=;"),
        ("2\n1,5\n", "line 2: '1,5' may be one number"),
        ("1,5;\n2,25;\n", "line 1: '1,5' may be one number"),
        ("1,5\t\n2,25\t\n", "line 1: '1,5' may be one number"),
        ("Load, kN\n1,5\n2,25\n", "line 2: '1,5' may be one number"),
        ("1,200.5\n3,400.25\n", "line 1: '1,200.5' may be one number"),
        ("1 050\n2 100\n", "line 1: '1 050' may be one number"),
        ("50 %\n25 %\n", "line 1: '50 %' may be one number"),
        ("50 % 60 %\n25 % 5 %\n", "line 1: '%' is not a number; delete the blank"),
        ('"1,200",3\n4,5\n', "line 1: '1,200' may be 1.2 or 1200; save"),
        ("3;4\n1.200;5\n", "line 2: '1.200' may be 1.2 or 1200; save"),
        ("1,5;2\n3;4.5\n", "line 2: '4.5' has a decimal point, but '1,5' on line 1 has"),
        ("1.0,,2.0\n3.0,4.0,5.0\n", "line 1: the cell in column 2 is empty; write 0"),
        ("1\t\t2\n\t3\t4\n", "line 1: the cell in column 2 is empty"),
        ("a;b\n1;\n2;\n", "line 1: column 2 is headed 'b' but is empty"),
        ("node,b\n2,1.5\n1,2.5\n", "line 2: the first column seems to number the rows, but 2"),
        ("a,b\nn/a,1.5\n2,2.5\n", "line 2: 'n/a' is not a number"),
        ("1.5,2\n-,3\n", "line 2: '-' is not a number; write 0"),
        ("1.5,2\n2.5,3\nTotal,5\n", "line 3: 'Total' is not a number; delete labels"),
        ("N1,1.5\nN2,2.5\n", "line 1: 'N1' is not a number; delete labels"),
        ("1.5 kN\n2.5 kN\n", "line 2: '2.5 kN' has text"),
        ("1\n2024-01\n", "line 2: '2024-01' is not a number"),
        ("1\n1$2\n", r"line 2: '1\$2' is not a number"),
        ("1\n(-2)\n", r"line 2: '\(-2\)' is not a number"),
        ('1\n"12,34.5"\n', "line 2: "),
        ("1\n-1.#IND\n", "line 2: '-1.#IND' is not a number"),
        ("1.5,#####\n2.5,#####\n", "line 1: '#####' is not a number"),
        ("b\n1\n", r"is 1 by 1, but the matrix has 2 rows; line 1 \('b'\) was taken as a heading"),
        ("1\n1e999\n", "line 2: .* too large"),
    ],
)
def test_a_table_that_is_ragged_or_ambiguous(tmp_path, content, cause):
    with pytest.raises(MatrixFileError, match=cause):
        read(tmp_path, content)


def export(values, rng):
    """Write a table as a spreadsheet would, in a random country and with a random format."""
    separator, mark, group = rng.choice([",.,", ";,.", ";,\xa0", ";.'", "\t.,", "\t,.", ",,."])
    style = rng.choice([".2f", ",.2f", ",.3f", ".4E", ",.1%"])
    negative = rng.choice(["-{}", "−{}", "({})"])

    def cell(value):
        text = format(abs(value), style).translate(str.maketrans(".,", mark + group))
        text = negative.format(text) if value < 0 else text
        return f'"{text}"' if separator in text else text

    lines = ["Loads, case 2", separator.join("abc"[: values.shape[1]])][rng.randrange(3) :]
    return "\r\n".join(lines + [separator.join(map(cell, row)) for row in values])


def test_an_export_is_read_as_it_was_meant_or_not_at_all(tmp_path):
    rng, refusals = random.Random(0), []
    for _ in range(400):
        values = np.reshape([rng.randint(-9999, 9999) / 4 for _ in range(12)], (4, 3))
        values = values[:, : rng.randint(1, 3)].round(1)
        try:
            found = read(tmp_path, text := export(values, rng), 4)[0]
        except MatrixFileError as error:
            refusals.append(error.cause)
        else:
            assert found == values.tolist(), text
    assert len(refusals) < 80
    assert [cause for cause in refusals if " may be " not in cause] == []


def test_a_matrix_file_gives_its_right_hand_sides_or_else_its_matrix(tmp_path):
    dense, rhs = random_matrix("RRA", 5, 3, 0), random_matrix("RRA", 5, 2, 1)
    assert read(tmp_path, harwell_boeing("RRA", dense, rhs), 5)[0] == rhs.tolist()
    assert read(tmp_path, matrix_market("RRA", dense), 5)[0] == dense.tolist()


def test_a_matrix_too_large_to_be_dense(tmp_path):
    with pytest.raises(MatrixFileError, match="1,000,000,000,000 entries of vectors"):
        read(tmp_path, "%%MatrixMarket matrix coordinate real general\n1000000 1000000 0\n", 10**6)


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#NAME?", "#VALUE!", "#NV", "#¡REF!"])
def test_a_spreadsheet_error_is_no_comment(tmp_path, cell):
    with pytest.raises(MatrixFileError, match=r"line 3: '#.*' is not a number"):
        read(tmp_path, f"# LOADS!\n1.5\n{cell}\n2.5\n")


def test_a_workbook_is_named(tmp_path):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as workbook:
        workbook.writestr("[Content_Types].xml", "")
    with pytest.raises(MatrixFileError, match="save it as CSV"):
        read(tmp_path, stream.getvalue())
