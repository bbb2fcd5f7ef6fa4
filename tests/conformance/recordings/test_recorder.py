"""The recorder: its folder, its limit, and the ways in which a program runs and ends."""

import errno
import inspect
import os
import threading
from functools import partial

import numpy as np
import pytest

import cxmlcompat
from hslcompat._base import recording
from hslcompat._base.recording import writer
from hslcompat._base.recording.layout import ARRAYS, CALLS
from hslcompat._base.recording.reader import Recording
from hslcompat._base.recording.recorder import Recorder
from tests.conformance.recordings.support import Library, N, mi28, python, random, sky

# A skyline call, whose kernel loads quickly. It warns, since the defaults override istore.
PROGRAM = """
import os, sys, cxmlcompat
def call(istore=0):
    iparam = cxmlcompat.IParam(niwrk=1, nrwrk=1, istore=istore)
    return cxmlcompat.DSSKYN(1, [2.0], [1], 1, iparam, [0.0] * 100, [0], [0.0])
"""


def test_without_the_variable_nothing_is_wrapped_or_loaded(tmp_path):
    assert recording.recorded(mi28) is mi28
    script = PROGRAM + "call(); print([name for name in sys.modules if 'record' in name])"
    done = python(script, tmp_path, HSLCOMPAT_RECORD="")
    assert [name for name in eval(done.stdout) if "compat" in name] == ["hslcompat._base.recording"]
    assert list(tmp_path.iterdir()) == []


def test_the_variable_records_every_routine_under_one_name(tmp_path):
    script = """
import hslcompat as h
from hslcompat import mi28, mi30, mi35
from cxmlcompat import symmetric, unsymmetric
for module in (mi28, mi30, mi35, symmetric, unsymmetric):
    for item in map(vars(module).get, module.__all__):
        assert isinstance(item, type) or item.unrecorded, item
os.chdir("..")
call(istore=2)
h.mi35_formc(0, 1, [1], rowa=[1], vala=[1.0], ptrc=None, rowC=None, valc=None,
             control=h.mi35_control(unit_error=-1), info=h.mi35_info())
from hslcompat._tools.cli.main import main
os._exit(main(["replay", os.environ["FOLDER"]]))
"""
    done = python(PROGRAM + script, tmp_path, HSLCOMPAT_RECORD="a/b", FOLDER=str(tmp_path / "a/b"))
    assert done.returncode == 0, done.stderr
    assert done.stderr.startswith("<string>:5: UserWarning: DSSKYN")
    assert [call.routine for call in Recording(tmp_path / "a/b").calls] == ["dsskyn", "mi35_formC"]


def test_the_wrapper_looks_like_the_routine(tmp_path):
    wrapped = Recorder(str(tmp_path)).wrap(cxmlcompat.dsskyx)
    assert wrapped.__name__ == "dsskyx"
    assert inspect.signature(wrapped) == inspect.signature(cxmlcompat.dsskyx)
    for arguments, keywords in (((), {}), ((1,) * 18, {}), ((1,) * 16, {"n": 1})):
        with pytest.raises(TypeError, match=r"dsskyx\(\)"):
            wrapped(*arguments, **keywords)
    assert list(tmp_path.iterdir()) == []


def test_the_inputs_are_on_disk_before_the_routine_runs(tmp_path, run):
    crash = "cxmlcompat._calls.jobs.norm = lambda *a, **k: os._exit(9)"
    assert (
        python(f"{PROGRAM}call(); {crash}; call()", tmp_path, HSLCOMPAT_RECORD="r").returncode == 9
    )
    assert Recording(tmp_path / "r").calls[1].before["au"].values == [2.0]
    done = run("hslcompat replay r")
    assert (done.code, "call 2 did not return" in done.err) == (3, True)


def test_a_rerun_replaces_the_recording_and_nothing_else(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    Library(tmp_path).run(mi28)
    Library(tmp_path).run(sky("dsskyn"))
    assert [call.routine for call in Recording(tmp_path).calls] == ["dsskyn"]
    assert {path.name for path in tmp_path.iterdir()} == {"notes.txt", CALLS, ARRAYS}


@pytest.mark.parametrize("name", [CALLS, ARRAYS, ""])
def test_a_file_that_is_not_ours_is_left_alone(tmp_path, capsys, name):
    mine = tmp_path / "r" / name
    mine.parent.mkdir(exist_ok=True)
    mine.write_text("mine")
    assert Library(tmp_path / "r").run(mi28) == Library().run(mi28)
    assert mine.read_text() == "mine"
    (message,) = capsys.readouterr().err.splitlines()
    assert message.startswith("hslcompat cannot record in ")


def test_a_full_disk_cuts_the_recording_short(tmp_path, monkeypatch, capsys, run):
    def write(descriptor, offset, content):
        if offset > 1500:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(descriptor, offset, content)

    real = writer._write
    monkeypatch.setattr(writer, "_write", write)
    assert Library(tmp_path).run(mi28) == Library().run(mi28)
    (message,) = capsys.readouterr().err.splitlines()
    assert "No space left on device. The program goes on" in message
    assert "could not write all of it" in run("hslcompat replay", tmp_path).err


@pytest.mark.parametrize("kind", [KeyboardInterrupt, TimeoutError])
def test_what_a_signal_handler_raises_reaches_the_program(tmp_path, monkeypatch, kind):
    def interrupt(*arguments):
        raise kind

    monkeypatch.setattr(writer.RecordingWriter, "add", interrupt)
    with pytest.raises(kind):
        Library(tmp_path).run(mi28)


def test_the_limit(record, compare, run, monkeypatch, capsys):
    driver = partial(mi28, sides=random(40, N))
    whole = record(driver)
    monkeypatch.setenv("HSLCOMPAT_RECORD_LIMIT", "1e4")
    cut = record(driver)
    (message,) = capsys.readouterr().err.splitlines()
    assert "raise HSLCOMPAT_RECORD_LIMIT" in message
    assert 9000 < sum(path.stat().st_size for path in cut.iterdir()) <= 10000
    for report in (compare(whole, cut), run("hslcompat replay --json", cut).report):
        assert report["same"] is None
        assert report["calls_that_agree"] > 5
        assert "was cut short: it reached its size limit" in report["error"]


def test_a_bad_limit_leaves_no_stale_recording(tmp_path, monkeypatch, capsys, run):
    Library(tmp_path).run(mi28)
    monkeypatch.setenv("HSLCOMPAT_RECORD_LIMIT", "lots")
    Library(tmp_path).run(mi28)
    assert "HSLCOMPAT_RECORD_LIMIT is 'lots'" in capsys.readouterr().err
    assert "holds no calls" in run("hslcompat replay", tmp_path).err


def test_no_array_is_stored_twice(record):
    few, many = (record(partial(mi28, sides=[random(N)] * count)) for count in (1, 50))
    assert (few / ARRAYS).stat().st_size == (many / ARRAYS).stat().st_size


def test_an_array_that_recurs_may_still_change(record):
    sides = np.repeat(random(30, N), 3, axis=0)
    calls = Recording(record(partial(mi28, sides=sides))).calls[1:-2]
    assert np.array_equal([call.before["z"].values for call in calls], sides)


def test_threads_share_a_recording(record, run, compare):
    together = threading.Barrier(3)

    def driver(call):
        def work():
            mi28(call, sides=random(20, N))
            together.wait()

        threads = [threading.Thread(target=work) for _ in range(3)]
        for step in (threading.Thread.start, threading.Thread.join):
            list(map(step, threads))

    folder = record(driver)
    assert run("hslcompat replay --json", folder).report["calls_that_agree"] == 69
    assert "3 threads" in compare(folder, record(mi28))["notes"][0]


@pytest.mark.parametrize(
    "script",
    [
        "call(); os.wait() if os.fork() else os._exit(call()); call()",
        "cxmlcompat.dsskyn; os.wait() if os.fork() else os._exit(call() + call()); call()",
        "import subprocess; call(); subprocess.run([sys.executable, '-c', {!r}]); call()",
    ],
    ids=["fork", "fork first", "subprocess"],
)
def test_one_process_owns_a_folder(tmp_path, run, script):
    done = python(PROGRAM + script.format(PROGRAM + "call()"), tmp_path, HSLCOMPAT_RECORD="r")
    assert (done.returncode, done.stderr.count("another process")) == (0, 1)
    done = run("hslcompat replay --json r")
    assert (done.code, done.report["calls_that_agree"]) == (3, 2)
    assert "lacks the calls of another process" in done.err
