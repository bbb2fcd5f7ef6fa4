"""A recording that cannot be trusted gives exit code 3 and a message, and never a crash."""

import shutil

import numpy as np
import pytest

from hslcompat._base.recording import layout
from hslcompat._base.recording.layout import ARRAYS, CALLS
from tests.conformance.recordings.support import editing, mi28, mi30, sample, setting, sky


def rewrite(name, change):
    return lambda folder: (folder / name).write_bytes(change((folder / name).read_bytes()))


def replace(old, new):
    return rewrite(CALLS, lambda text: text.replace(old, new, 1))


def keep_lines(*numbers):
    return rewrite(CALLS, lambda text: b"".join(text.splitlines(True)[k] for k in numbers))


def edit(change):
    def damage(folder):
        with editing(folder) as records:
            change(records)

    return damage


DAMAGE = [
    (shutil.rmtree, "does not exist"),
    (lambda folder: shutil.rmtree(folder) or folder.touch(), "is not a folder"),
    (lambda folder: (folder / CALLS).unlink(), "holds no recording"),
    (lambda folder: (folder / ARRAYS).unlink(), "is damaged"),
    (keep_lines(), "is damaged"),
    (keep_lines(0), "holds no calls"),
    (keep_lines(0, 1, 2, 5, 6), "out of sequence"),
    (keep_lines(0, 1, 2, 3), "call 2 did not return"),
    (rewrite(CALLS, lambda text: text[:-9]), "last line is incomplete"),
    (rewrite(CALLS, lambda text: b"[" * 100000), "is damaged"),
    (rewrite(ARRAYS, lambda content: content[:-9]), "missing or has changed"),
    (rewrite(ARRAYS, lambda content: content[:-1] + b"!"), "missing or has changed"),
    (replace(b'recording":1', b'recording":2'), "format 2, from a later release"),
    (replace(b'recording":1', b'recording":0'), "no format 0"),
    (replace(b'"lsize":1', b'"lsize":2'), "checksum"),
    (edit(lambda r: r[0].update(routine="os.system")), "does not have: os.system"),
    (edit(lambda r: r[0].update(routine="mi28_keep")), "does not have: mi28_keep"),
    (edit(lambda r: r[0]["in"].update(ptr=["O", 7, 7, 0, 16, 7])), "is damaged"),
    (edit(lambda r: r[0]["in"].update(ptr=["i4", 1, 7, 0, 16, 7])), "sizes that disagree"),
    (edit(lambda r: r[0]["in"].update(ptr=["i4", 7, 7, 0, -16, 7])), "is damaged"),
]


@pytest.mark.parametrize(("damage", "message"), DAMAGE, ids=[message for _, message in DAMAGE])
def test_damage_is_told(record, run, damage, message):
    good, bad = record(mi28), record(mi28)
    damage(bad)
    for line in (("compare", good, bad), ("compare", bad, bad), ("replay", bad)):
        done = run("hslcompat", *line)
        assert done.code == 3
        assert message in done.err
        assert str(bad) in done.err
        assert "same" not in done.out.replace(str(good.parent), "")


def test_a_difference_before_the_cut_is_reported(record, compare):
    cut = record(mi28, "mi28_precondition", z=setting(0, 7.0))
    keep_lines(0, 1, 2, 3)(cut)
    assert compare(record(mi28), cut)["argument"] == "z(1)"


@pytest.mark.parametrize("name", ["fact_ptr", "fact_row", "invp", "scale", "d"])
def test_a_stored_keep_is_checked(record, run, name):
    """The edited array has the right digest, length and type."""
    folder = record(mi30)
    with editing(folder) as records, (folder / ARRAYS).open("ab") as arrays:
        entry = records[2]["in"][f"keep%{name}"]
        entry[5] -= entry[0] == "f8"
        values = np.full(entry[5], 10**9, entry[0])
        entry[4] = arrays.tell()
        arrays.write(layout.digest(values.data) + values.tobytes())
    done = run("hslcompat replay", folder)
    assert done.code == 3
    assert "do not make a factor" in done.err


def test_no_edit_raises(record, run, tmp_path):
    """Entries are dropped, or given the values of others."""
    original = record(lambda call: (sample(call), sky("duskyr")(call)))
    rng = np.random.default_rng(0)
    for trial in range(60):
        folder = shutil.copytree(original, tmp_path / f"edit{trial}")
        with editing(folder) as records:
            snapshots = [line.get("in") or line.get("out") for line in records]
            snapshots = list(filter(None, snapshots))
            pool = [None, "text", -1, 2**70, 0.5, *(v for s in snapshots for v in s.values())]
            snapshot = snapshots[rng.integers(len(snapshots))]
            for name in rng.choice(list(snapshot), 2).tolist():
                snapshot[name] = pool[rng.integers(5 if trial % 3 == 0 else len(pool))]
            if trial % 5 == 0:
                del snapshot[name]
        for line in (("replay", folder), ("compare", original, folder)):
            done = run("hslcompat", *line, "--json")
            assert done.code in (0, 1) or "is damaged" in done.err


def test_names_print_safely(record, run, tmp_path):
    folder = record(mi28).rename(tmp_path / "a\x1b[2J\udcff\nb")
    replace(b"Python", b"\\u001b[2J")(folder)
    for done in (run("hslcompat replay", folder), run("hslcompat replay", folder / "none")):
        assert "a\\x1b[2J\\udcff\\nb" in done.out + done.err
        assert "\x1b" not in done.out + done.err
