"""Ways of saving a file, and the limits on its size."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import re
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest

from hslcompat.io import MatrixFileError, _entries, read_matrix
from tests.io.writers import (
    INDEX_FORMS,
    VALUE_FORMS,
    harwell_boeing,
    matrix_market,
    random_matrix,
    read_bytes,
)

DENSE = random_matrix("RSA", 12, 12, 0)
TITLE = "Poutre encastrée"
FILES = {
    "harwell-boeing": harwell_boeing("RSA", DENSE, title=TITLE),
    "run together": harwell_boeing("RSA", DENSE, None, INDEX_FORMS[1], VALUE_FORMS[1], title=TITLE),
    "coordinate": matrix_market("RSA", DENSE, title=TITLE),
    "array": matrix_market("RSA", DENSE, array=True, title=TITLE),
}


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def with_tabs(line):
    return "".join(
        re.sub("  +$", "\t", c) if len(c) == 8 else c for c in re.findall(".{1,8}", line)
    )


SAVINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip twice": lambda text: gzip.compress(gzip.compress(text.encode())),
    "gzip in parts": lambda text: b"".join(
        gzip.compress(p.encode()) for p in (text[:99], text[99:])
    ),
    "gzip of utf-16": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "crlf twice": lambda text: text.replace("\n", "\r\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "ctrl-z": lambda text: text + "\x1a",
    "no last line end": str.rstrip,
    "utf-16-be with mark": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "upper case": str.upper,
    "lower case": str.lower,
    "blank lines": lambda text: "\n \n" + text.replace("\n", "\n\t\n\n"),
    "trimmed right": each_line(str.rstrip),
    "trimmed": each_line(str.strip),
    "padded": each_line(lambda line: line.ljust(132)),
    "tabs": each_line(with_tabs),
    "no-break spaces": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}"),
    "d exponents": lambda text: re.sub(r"E(?=[+-])", "D", text),
}
for encoding in ["utf-8-sig", "cp1252", "utf-16", "utf-32"] + [
    f"utf-{bits}-{order}" for bits in (16, 32) for order in ("le", "be")
]:
    SAVINGS[encoding] = lambda text, encoding=encoding: text.encode(encoding)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", FILES)
def test_a_saved_file_reads_as_the_clean_one(tmp_path, kind, saving):
    found = read_bytes(tmp_path, SAVINGS[saving](FILES[kind]))
    np.testing.assert_array_equal(found.matrix.toarray(), DENSE)
    assert found.title.lower() == TITLE.lower()


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis", "koi8-r", "gbk", "utf-16-le"])
@pytest.mark.parametrize("kind", FILES)
def test_a_title_in_any_code_page_leaves_the_numbers_alone(tmp_path, kind, encoding):
    content = FILES[kind].replace(TITLE, "Матрица жесткости").encode(encoding)
    np.testing.assert_array_equal(read_bytes(tmp_path, content).matrix.toarray(), DENSE)


def test_line_numbers_count_blank_lines_and_windows_line_ends(tmp_path):
    text = "\r\n" + FILES["coordinate"].replace("\n", "\r\n\r\n") + "oops"
    with pytest.raises(MatrixFileError) as caught:
        read_bytes(tmp_path, text.encode("utf-16"))
    assert caught.value.line == text.count("\n") + 1


def archive(kind):
    stream = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(stream, "w") as folder:
            folder.writestr("a.mtx", FILES["array"])
    else:
        with tarfile.open(fileobj=stream, mode="w:gz") as folder:
            folder.addfile(tarfile.TarInfo("a.mtx"))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \r\n\n", "is empty"),
        (b"\n1,2\n3,4\n", "line 2: '1,2' starts neither"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "line 3: .* binary"),
        (FILES["array"].encode("utf-16")[:-1], "UTF-16 text is truncated"),
        (SAVINGS["gzip"](FILES["array"])[:-20], "gzip data are truncated"),
        (SAVINGS["gzip"](FILES["array"])[:-8] + bytes(8), "gzip data .* damaged"),
        (SAVINGS["xz"](FILES["array"])[:-20], "xz data are truncated"),
        (archive("zip"), "unpack"),
        (archive("tar"), "unpack"),
    ],
    ids=range(10),
)
def test_files_that_hold_no_matrix(tmp_path, content, cause):
    with pytest.raises(MatrixFileError, match=cause):
        read_bytes(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b" " * 2**20) * 400,
        "%%MatrixMarket matrix coordinate real general\n900000000 900000000 1\n1 1 1\n",
        "%%MatrixMarket matrix coordinate real general\n9 9 900000000\n1 1 1\n",
        "%%MatrixMarket matrix array real general\n900000 900000\n1\n",
        "Title\n3 1 1 1\nRUA 1 1 900000000\n(2I10) (1I2) (1F3.1)\n1 900000001\n1\n1.0\n",
        "Title\n3 1 1 1\nRUE 1 900000000 1 1\n(2I10) (1I2) (1F3.1)\n1 2\n1\n1.0\n",
    ],
    ids=["gzip", "order", "entries", "array", "indices", "elements"],
)
def test_an_absurd_size_is_refused_without_the_memory(tmp_path, content):
    tracemalloc.start()
    try:
        with pytest.raises(MatrixFileError, match=r"max_bytes=67,108,864|the file ends"):
            read_bytes(tmp_path, content, max_bytes=2**26)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def test_the_limit_is_exact(tmp_path):
    content = FILES["array"].encode()
    assert read_bytes(tmp_path, content, max_bytes=len(content)).matrix.shape == DENSE.shape
    with pytest.raises(MatrixFileError, match="raise max_bytes"):
        read_bytes(tmp_path, content, max_bytes=len(content) - 1)
    with pytest.raises(ValueError, match="must be positive"):
        read_bytes(tmp_path, content, max_bytes=0)


def test_a_failed_allocation_names_the_file(tmp_path, monkeypatch):
    def fail(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr(_entries, "coo_array", fail)
    with pytest.raises(MatrixFileError, match=r"matrix\.dat: there is not enough memory"):
        read_bytes(tmp_path, FILES["array"])


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
def test_a_pipe_can_be_read():
    reader, writer = os.pipe()
    with open(reader, "rb"):
        with open(writer, "wb") as stream:
            stream.write(SAVINGS["gzip"](FILES["array"]))
        np.testing.assert_array_equal(read_matrix(f"/dev/fd/{reader}").matrix.toarray(), DENSE)


def test_a_missing_file_is_an_os_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_matrix(tmp_path / "absent.mtx")


def test_the_error_pickles_with_its_parts():
    error = pickle.loads(pickle.dumps(MatrixFileError("a.rua", 7, "why")))
    assert isinstance(error, ValueError)
    assert (error.path, error.line, error.cause) == ("a.rua", 7, "why")
    assert str(error) == "a.rua, line 7: why"
