import copy
import io
import pickle

import numpy as np
import pytest

from hslcompat import FortranArray, close_unit, open_unit
from hslcompat._base import units


def test_subscripts_start_at_one_and_share_memory():
    base = np.array([10, 20, 30, 40])
    a = FortranArray(base)
    a[1] = 11
    assert (base[0], a[4], len(a), a.size, a.shape, a.dtype) == (11, 40, 4, 4, (4,), base.dtype)
    assert np.asarray(a) is base
    assert list(reversed(a)) == [40, 30, 20, 11]


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        (np.s_[2:3], [2, 3]),
        (np.s_[:], [1, 2, 3, 4, 5]),
        (np.s_[1:6:2], [1, 3, 5]),
        (np.s_[5:1:-2], [5, 3, 1]),
        (np.s_[4:2:-1], [4, 3, 2]),
        (np.s_[1:0], []),
        ([5, 1], [5, 1]),
        (np.arange(5) > 2, [4, 5]),
    ],
)
def test_sections_are_fortrans(key, expected):
    section = FortranArray([1, 2, 3, 4, 5])[key]
    assert isinstance(section, FortranArray)
    assert list(section) == expected


@pytest.mark.parametrize("key", [0, -1, 4, np.s_[0:2], np.s_[2:4], [0, 1], (1, 1)])
def test_subscripts_out_of_range(key):
    with pytest.raises(IndexError, match="subscript"):
        FortranArray.zeros(3)[key]


def test_two_dimensions_run_by_columns():
    a = FortranArray.zeros((2, 3), int)
    a[2, 1] = 5
    a[:, 3] = 7
    assert list(a) == [0, 5, 0, 0, 7, 7]
    with pytest.raises(IndexError, match="vector"):
        a[[1, 2], [1, 2]]


def test_arithmetic_keeps_the_base():
    a = same = FortranArray([1.0, 2.0])
    assert (2 * a + np.ones(2))[1] == 3
    assert a @ a == 5
    assert divmod(a, 2)[1][1] == 1
    a += a
    assert a is same
    assert a[2] == 4
    with pytest.raises(ValueError, match="ambiguous"):
        bool(a == a)


def test_copies_are_independent():
    a = FortranArray([1.0, 2.0])
    for twin in (copy.copy(a), pickle.loads(pickle.dumps(a))):
        twin[1] = 9
        assert (a[1], twin[2]) == (1, 2)


def test_a_size_is_not_taken_for_values():
    with pytest.raises(TypeError, match="zeros"):
        FortranArray(5)


def test_preconnected_and_silent_units(capsys):
    for unit in (6, 0, -1):
        units.write(unit, f"to {unit}")
    assert capsys.readouterr() == ("to 6\n", "to 0\n")


def test_an_unbound_unit_writes_fort_n(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    units.write(42, "one")
    units.write(42, "two")
    assert (tmp_path / "fort.42").read_text() == "one\ntwo\n"
    close_unit(42)


def test_only_a_file_opened_by_path_is_closed(tmp_path):
    own = io.StringIO()
    opened = open_unit(12, tmp_path / "log")
    units.write(12, "first")
    open_unit(12, own)
    units.write(12, "second")
    close_unit(12)
    assert opened.closed
    assert ((tmp_path / "log").read_text(), own.getvalue()) == ("first\n", "second\n")


def test_a_message_for_a_broken_unit_is_not_lost(capsys):
    open_unit(13, io.StringIO()).close()
    units.write(13, "the message")
    close_unit(13)
    assert "cannot write to unit 13" in (error := capsys.readouterr().err)
    assert "the message" in error


def test_a_writer_takes_the_lines_of_its_own_call_alone():
    lines = []
    log = open_unit(13, io.StringIO())
    units.redirected(units.write, lambda *line: lines.append(line))(13, "a\nb")
    units.write(13, "c")
    close_unit(13)
    assert (lines, log.getvalue()) == ([(13, "a"), (13, "b")], "c\n")


def test_bad_bindings():
    with pytest.raises(ValueError, match="negative"):
        open_unit(-1, io.StringIO())
    with pytest.raises(TypeError, match="text stream"):
        open_unit(1, io.BytesIO())
