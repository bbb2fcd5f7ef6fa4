"""The short way through a clean Matrix Market file agrees with the careful one."""

import bz2
import gzip
import io
import itertools
import random
import re

import pytest

from hslcompat.io import MatrixFileError, _matrix_market, _source
from hslcompat.io._matrix_market import clean
from hslcompat.io._matrix_market.bit_streams import count_clean_lines
from hslcompat.io._matrix_market.header import Token
from tests.io.test_properties import CODES, spoil
from tests.io.writers import matrix_market, random_matrix, read_bytes

SAVINGS = {
    "plain": lambda data: data,
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "lined up": lambda data: re.sub(rb"(?m)^(?=\d)|(?<=\d) |(?<=\d)$", b" \t" * 40, data),
    "no last line end": bytes.rstrip,
    "blank lines at the end": lambda data: data + b" \n\n",
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
}


def clean_file(code, array, seed=0):
    return matrix_market(code, random_matrix(code, 5, 4, seed), array).replace(" +", " ")


def outcome(read):
    """The bits of what is read, or the refusal, or None if the short way declines."""
    try:
        contents = read()
        if contents is None:
            return None
        found = contents.build()
    except MatrixFileError as error:
        return str(error)
    parts = found.matrix.data, found.matrix.indices, found.matrix.indptr
    return found.title, found.matrix.shape, [(part.dtype, part.tobytes()) for part in parts]


def agreed_outcome(data, max_bytes=2**20):
    stream = io.BufferedReader(io.BytesIO(data))
    short = outcome(lambda: _matrix_market.read_clean(stream, "a", max_bytes))
    if short is not None:
        source = _source.load(stream, "a", max_bytes)
        assert _matrix_market.recognises(source)
        assert short == outcome(lambda: _matrix_market.read(source)), data
    return short


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize(
    ("code", "array"),
    [("RRA", False), ("RSA", True), ("CHA", False), ("IZA", False), ("PUA", False)],
)
def test_a_clean_file_takes_the_short_way(code, array, saving):
    assert isinstance(agreed_outcome(SAVINGS[saving](clean_file(code, array).encode())), tuple)


def test_read_matrix_does_not_go_the_careful_way_without_need(tmp_path, monkeypatch):
    monkeypatch.delattr(_matrix_market, "read")
    found = read_bytes(tmp_path, clean_file("RRA", False)).matrix.toarray()
    assert found.tolist() == random_matrix("RRA", 5, 4, 0).tolist()


def check_spoiled(seeds, monkeypatch):
    """Give the number of spoiled files that the short way read."""
    taken = 0
    for seed in seeds:
        rng = random.Random(seed)
        monkeypatch.setattr(_source, "_CHUNK", rng.choice([90, 150, 1 << 20]))
        code = rng.choice(CODES)
        text = spoil(clean_file(code, code[0] != "P" and rng.random() < 0.3, seed), rng)
        data = text.encode()[: -rng.randrange(6) or None]
        taken += agreed_outcome(SAVINGS[rng.choice(list(SAVINGS))](data)) is not None
    return taken


def test_a_spoiled_file_is_read_alike_or_left_to_the_careful_way(monkeypatch):
    assert 15 < check_spoiled(range(500), monkeypatch) < 250


@pytest.mark.slow
def test_many_spoiled_files(monkeypatch):
    assert check_spoiled(range(500, 3500), monkeypatch) > 90


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1 1 1.5\n", "1 1 1e999\n"),
        ("1 1 1.5\n", "0 1 1.5\n"),
        ("1 1 1.5\n", "1 3 1.5\n"),  # within the rows, but not the columns
        ("1 1 1.5\n", f"{2**32 + 1} 1 1.5\n"),
        ("1 1 1.5\n", "1 1 1.5\n1 1 1.5\n"),
        ("1 1 1.5\n", "1 1 1.5\r1\n"),
        ("3 2 2\n", "3 2 2\x1a\n"),
    ],
)
def test_faults_that_the_lines_alone_do_not_show(old, new):
    text = "%%MatrixMarket matrix coordinate real general\n3 2 2\n1 1 1.5\n2 2 1\n"
    assert agreed_outcome(text.encode()) is not None
    assert agreed_outcome(text.replace(old, new).encode()) is None


def test_the_limit_on_size_holds_for_a_compressed_file():
    data = SAVINGS["lined up"](clean_file("RRA", False).encode())
    assert agreed_outcome(gzip.compress(data), len(data)) is not None
    assert agreed_outcome(gzip.compress(data), len(data) - 1) is None


def test_an_interrupt_is_not_taken_for_a_fault(tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(clean, "count_clean_lines", interrupt)
    with pytest.raises(KeyboardInterrupt):
        read_bytes(tmp_path, clean_file("RRA", False))


def test_the_bit_streams_accept_what_the_grammar_does():
    """Try every short word, placed so that it lies across two machine words."""
    grammar = re.compile(r" *-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)? *")
    words = ["".join(letters) for letters in itertools.product("1.e-+ ", repeat=4)]
    for word in [*words, "-1.1e-1", "1.1.1", "1e1e1", "1e1.1", "1e--1", "1" * 200, "1/", "1:"]:
        text = f"{'7' * 61} {word}\n1 2\n".encode()
        if grammar.fullmatch(word):
            assert count_clean_lines(text, [Token.INDEX, Token.REAL]) == 2
        else:
            with pytest.raises(ValueError, match="not clean"):
                count_clean_lines(text, [Token.INDEX, Token.REAL])
