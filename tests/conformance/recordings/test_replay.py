"""Every call replays, whether it succeeded or was refused, and recording it changes nothing."""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from cxmlcompat._calls import jobs
from cxmlcompat.params import ROUTINES
from hslcompat._base.recording.reader import Recording
from hslcompat.conformance._recordings.comparison import compare as compare_recordings
from hslcompat.conformance._recordings.replay import replay
from tests.conformance.recordings.support import (
    Library,
    N,
    columns,
    editing,
    field,
    mi28,
    mi30,
    mi35,
    sample,
    setting,
    sky,
    tall,
    types,
)

STORED = Path(__file__).parent / "format-1"
DRIVERS = {
    **{f"{f.__name__}-{t}": partial(f, dtype=t) for f in (mi28, mi30, mi35) for t in ("f4", "f8")},
    **{
        f"{name}-{istore}": sky(name, istore=istore)
        for name in ROUTINES
        for istore in ((1, 2, 3) if name.startswith("du") else (1, 2))
    },
    "singular": sky("dsskyx", A=np.diag([1e20, 1, 1, 1, 1, 1])),
    "zero pivot": sky("duskyf", A=np.ones((N, N)), ipvt=1),
    "no right side": sky("dsskyx", nbx=0),
    "order 0": lambda call: call(
        "duskyd", n=0, au=[], iaudiag=[], nau=0, al=[], ialdiag=[], nal=0, bx=[], ldbx=0, nbx=1,
        iparam=[0] * 100, rparam=[0] * 100, iwrk=[], rwrk=[],
    ),
}  # fmt: skip


@pytest.mark.parametrize("driver", DRIVERS.values(), ids=DRIVERS)
def test_a_recording_replays_bit_for_bit(record, run, driver):
    done = run("hslcompat replay --json", record(driver))
    assert (done.code, done.report["bit_for_bit"]) == (0, True)
    assert "calls_skipped" not in done.report


@pytest.mark.parametrize(
    ("A", "flag"), [(tall() * (np.arange(N) < N - 1), 5), (tall().T, 102), (np.zeros((2, 2)), 102)]
)
def test_a_singular_c_is_recorded_with_its_factor(record, run, A, flag):
    def driver(call):
        (held, control), (m, n) = types("mi35"), A.shape
        call("mi35_factorize", m=m, n=n, **columns(A), lsize=2, rsize=2, control=control, **held)
        call("mi35_precondition", n=n, z=np.ones(n), y=np.zeros(n), **held)

    after = Recording(folder := record(driver)).calls[0].after
    assert (after["info%flag"], "keep%fact_val" in after) == (flag, True)
    done = run("hslcompat replay --json", folder)
    assert (done.code, done.report["bit_for_bit"]) == (0, True)


def spoilers(value):
    if isinstance(value, np.ndarray):
        short, zero_based = (lambda a: a.ravel("F")[:-1].copy()), (lambda a: a - 1)
        return [short, zero_based, np.transpose, lambda a: a[:0], lambda a: a * 1j, None]
    return [-1, 0, N + 1, 2**70, 1.5] if isinstance(value, int) else [None, "text"]


@pytest.mark.parametrize(
    ("driver", "where"),
    [
        (partial(mi28, iorder=3, iscale=5), "mi28_factorize"),
        (mi30, "mi30_solve"),
        (mi35, "mi35_check_matrix"),
        (mi35, "mi35_formC"),
        (sky("duskyx", istore=2), "duskyx"),
        (sky("dsskys"), "dsskys"),
    ],
)
def test_each_argument_may_be_spoilt(record, tmp_path, driver, where):
    seen = {}
    driver(lambda name, **given: seen.setdefault(name, given) and Library()(name, **given))
    right = Recording(record(driver))
    for name, value in seen[where].items():
        for k, change in enumerate(spoilers(value)):
            folder = tmp_path / f"{name}{k}"
            plain, log = (Library(to, where, **{name: change}).run(driver) for to in (None, folder))
            assert log == plain, (name, k)
            spoilt = Recording(folder)
            assert not spoilt.cut_short, (name, k)
            assert replay(spoilt).divergence is None, (name, k)
            assert compare_recordings(spoilt, Recording(folder)).divergence is None, (name, k)
            assert compare_recordings(right, spoilt).incomplete is None, (name, k)


def test_cleaning_is_among_the_results(record, run):
    folder = record(mi28, "mi28_factorize", row=setting(2, 2))
    assert Recording(folder).calls[0].after["val"].needs == 14
    assert run("hslcompat replay", folder).code == 0


def test_a_change_in_the_library_differs_coming_out(record, run, monkeypatch):
    folder = record(sky("dsskyx"))
    monkeypatch.setattr(jobs, "determinant", lambda pivots: (1.5, 0.0))
    done = run("cxmlcompat replay --json", folder)
    assert done.code == 1
    found = [done.report[key] for key in ("differs", "argument", "slot", "in_second")]
    assert found == ["coming out", "RPARAM(4)", "det_base", 1.5]
    assert done.report["also_different"] == []


def test_a_result_that_is_missing_differs(record, run):
    folder = record(mi28)
    with editing(folder) as records:
        del records[1]["out"]["info%nshift"]
    report = run("hslcompat replay --json", folder).report
    assert (report["argument"], report["in_first"]) == ("info%nshift", "absent")


def test_a_replay_is_silent(record, run, tmp_path, capsys):
    def driver(call):
        mi28(call)
        with pytest.warns(UserWarning, match="overridden"):
            sky("dsskyf", idefault=0, istore=2, iounit=6)(call)

    folder = record(driver, "mi28_factorize", n=0, control=field("unit_error", 6))
    with editing(folder) as records:
        records[0]["in"]["control%unit_error"] = 17
    capsys.readouterr()
    done = run("hslcompat replay --json", folder)
    assert (done.report["same"], done.err) == (True, "")
    assert list(tmp_path.iterdir()) == [folder]


def test_what_cannot_be_made_again_is_counted(record, run):
    report = run("hslcompat replay --json", record(mi28, "mi28_solve", y=tuple)).report
    assert (report["calls_that_agree"], report["calls_skipped"]) == (2, 1)
    shared = np.ones(100)
    done = run("hslcompat replay", record(sky("dsskyd"), "dsskyd", au=shared, bx=shared))
    assert done.code == 3
    assert "no call that can be run again" in done.err


def test_format_1_is_still_read(record, run, compare):
    """`sample` wrote the stored recording, which must never be written again."""
    assert run("hslcompat replay", shutil.copytree(STORED, "stored")).code == 0
    report = compare(STORED, record(sample))
    assert (report["same"], report["calls_that_agree"]) == (True, 20)
