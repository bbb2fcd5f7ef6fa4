"""Random valid files agree with the dense matrix, and random spoiled ones get a clear error."""

import random
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from hslcompat.io import MatrixFileError
from hslcompat.io._fortran_format import parse_format, read_line, read_regular_lines
from tests.io.test_harwell_boeing import SMALL, elemental
from tests.io.writers import (
    INDEX_FORMS,
    VALUE_FORMS,
    harwell_boeing,
    matrix_market,
    random_matrix,
    read_bytes,
)

CODES = [field + kind + "A" for field in "RCIP" for kind in "URSZ"] + ["CHA"]
JUNK = [*"0123456789 \n\t+-.,EDedPXI()%*\0\xe9", "9" * 11, "9" * 19, "9" * 5000, "nan", "1e999"]
JUNK += ["2147483648", "1.7E308", "(0I5)", "(99999(99999()))", "(999P4F20.999)", "\x0b", "\x85"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("files")


def valid_file(rng):
    """The text of a random file, with its matrix and right-hand sides."""
    code, seed = rng.choice(CODES), rng.randrange(2**32)
    dense = random_matrix(code, rng.randrange(9), rng.randrange(9), seed)
    if rng.random() < 0.4:
        return matrix_market(code, dense, code[0] != "P" and rng.random() < 0.5), dense, None
    rhs = None
    if rng.random() < 0.5:
        rhs = random_matrix("CR" if code[0] == "C" else "RR", len(dense), rng.randint(1, 3), seed)
    forms = rng.choice(INDEX_FORMS), rng.choice(VALUE_FORMS)
    return harwell_boeing(code, dense, rhs, *forms), dense, rhs


def spoil(text, rng):
    for _ in range(rng.randint(1, 3)):
        lines = text.splitlines(keepends=True) or [""]
        k = rng.randrange(min(len(lines), rng.choice([6, 1000])))
        line = lines[k]
        at = rng.randint(0, len(line))
        lines[k] = rng.choice(
            [
                "",
                line * 2,
                line[:at] + "\n",
                line[:at] + line[at + 1 :],
                line[:at] + rng.choice(JUNK) + line[at:],
                line[:at] + rng.choice(JUNK) + line[at + 1 :],
                line[:at] + re.sub(r"\d+", rng.choice(JUNK), line[at:], count=1),
                line[:at] + re.sub("[A-Z]", rng.choice("RCPISZHUAEFMGX"), line[at:], count=1),
            ]
        )
        text = "".join(lines)
    return text


def check_spoiled(folder, rng):
    others = [SMALL, elemental("RSE", [[0, 3], [3, 1]], [1.0] * 6, [2.0] * 4)]
    text = spoil(valid_file(rng)[0] if rng.random() < 0.8 else rng.choice(others), rng)
    try:
        found = read_bytes(folder, text, max_bytes=2**24)
    except MatrixFileError as error:
        fault = error
    else:
        found.matrix.check_format(full_check=True)
        assert found.rhs is None or len(found.rhs) == found.matrix.shape[0]
        return
    assert fault.line is not None or not text.strip()
    assert 1 <= (fault.line or 1) <= text.count("\n") + 1
    assert len(fault.cause) < 600


@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_a_valid_file_gives_its_matrix(folder, seed):
    text, dense, rhs = valid_file(random.Random(seed))
    found = read_bytes(folder, text)
    assert found.matrix.has_canonical_format
    np.testing.assert_array_equal(found.matrix.toarray(), dense, strict=True)
    np.testing.assert_array_equal(found.rhs, rhs)


@settings(max_examples=600)
@given(st.integers(0, 2**32))
def test_a_spoiled_file_gives_a_sound_matrix_or_an_error_with_a_line(folder, seed):
    check_spoiled(folder, random.Random(seed))


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.sampled_from("x_,;*#/"))
def test_a_stray_character_among_the_numbers_is_never_passed_over(folder, seed, stray):
    rng = random.Random(seed)
    lines = valid_file(rng)[0].splitlines()
    k = rng.randrange(min(5, len(lines) - 1), len(lines))
    at = rng.randrange(len(lines[k].rstrip()))
    lines[k] = lines[k][:at] + stray + lines[k][at + 1 :]
    with pytest.raises(MatrixFileError) as caught:
        read_bytes(folder, "\n".join(lines) + "\n")
    assert caught.value.line == k + 1


@pytest.mark.parametrize(
    ("form", "lines", "values"),
    [
        ("(3I4)", [b"   1  -2  +3", b"123456789012"], [1, -2, 3, 1234, 5678, 9012]),
        ("(2I4)", [b"1 2", b"  30   -40"], [1, 2, 30, -40]),
        ("(2(1X,I2))", [b" 12 34"], [12, 34]),
        ("(2E8.1)", [b" 1.5E+02-2.5e-01", b" 1.0D+01 3.0q+00"], [150, -0.25, 10, 3]),
        ("(2E8.1)", [b" 1.5E 02     0.0"], [150, 0]),  # A blank stands for the plus sign.
        ("(2E8.1)", [b"1.5D2 -.25"], [150, -0.25]),
        (
            "(1P2D8.1)",
            [b"    25.0 2.5D+00"],
            [2.5, 2.5],
        ),  # Only a field without exponent is scaled.
        ("(2F5.2)", [b"  125 1.25"], [1.25, 1.25]),  # The format supplies the missing point.
    ],
)
def test_the_fast_path_reads_regular_lines(form, lines, values):
    form = parse_format(form)
    expected = np.array(values, np.int64 if form.is_integer else float)
    np.testing.assert_array_equal(read_regular_lines(lines, form), expected, strict=True)


@pytest.mark.parametrize(
    ("form", "lines"),
    [
        ("(2I4)", [b"   1   2", b"   3"]),
        ("(2I4)", [b"1 2 3", b"4"]),
        ("(2I4)", [b" 1_0   2"]),  # NumPy would read 10.
        ("(2I4)", [b" 1.0   2"]),
        ("(2I4)", [b"1 " + b"9" * 20]),
        ("(2(1X,I2))", [b"912934"]),
        ("(2E8.1)", [b"     nan     1.0"]),
        ("(2E8.1)", [b"      15     1.0"]),  # Fortran reads 1.5, and C 15.
        ("(2E8.1)", [b"1.0E+999     1.0"]),
        ("(2E8.1)", [b" 1.0-100     1.0"]),
    ],
)
def test_the_fast_path_declines_other_lines(form, lines):
    assert read_regular_lines(lines, parse_format(form)) is None


def random_field(rng, form):
    """A number as some Fortran writes it, and its value, worked out in exact arithmetic."""
    sign, digits = rng.choice(["", "-", "+"]), rng.randrange(1000)
    value = Fraction(-digits if sign == "-" else digits)
    if form.is_integer:
        return f"{sign}{digits}", int(value)
    if form.letter == "F" and rng.random() < 0.3:
        return f"{sign}{digits}", float(value / 10**form.decimals)
    text, power = f"{sign}{digits // 100}.{digits % 100:02}", -form.scale
    if rng.random() < 0.7:
        power = rng.randint(-99, 99)
        text += rng.choice("EDed") + format(power, rng.choice(["+03", " 03"]))
    return text, float(value * Fraction(10) ** (power - 2))


@pytest.mark.parametrize("form", ["(3I4)", "(3E10.2)", "(1P3D9.2)", "(3F9.2)"])
def test_the_fast_path_agrees_with_the_plain_one(form):
    """It reads every regular line, and a spoiled one as the plain path does or not at all."""
    rng, form, compared = random.Random(0), parse_format(form), 0
    for _ in range(500):
        texts, values = zip(*(random_field(rng, form) for _ in range(3)), strict=True)
        line = "".join(text.rjust(form.width) for text in texts).encode()
        np.testing.assert_array_equal(read_regular_lines([line], form), values, str(line))
        assert read_line(line, 3, form, trimmed=False) == list(values), line

        at, stray = rng.randrange(len(line)), rng.choice("0123456789 +-.ED_").encode()
        spoiled = (line[:at] + stray + line[at + rng.randrange(2) :]).rstrip()
        if spoiled != line and (fast := read_regular_lines([spoiled], form)) is not None:
            assert fast.tolist() == read_line(spoiled, 3, form, trimmed=False), spoiled
            compared += 1
    assert 100 <= compared <= 400


@pytest.mark.slow
def test_fuzz(folder):
    for seed in range(40_000):
        check_spoiled(folder, random.Random(seed))
