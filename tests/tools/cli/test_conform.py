"""`conform` on Python modules, some of which crash or hang, and the same facts in pytest."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hslcompat.conformance import facts

WRONG_DEFAULT = """
import hslcompat
from hslcompat import *
def {family}_control():
    return hslcompat.{family}_control(tau1=0.5)
"""
# Its types are right, and it has one routine. `fault` decides on each call what that does.
FAULTY = """
import ctypes, os, sys, time
print("a port may print as it loads")
def dsskyn(n, au, iaudiag, nau, iparam, rparam, iwrk, rwrk):
    {fault}
    rparam[0] = 17
    return 0
"""


def by_id(done):
    return {fact["id"]: fact for fact in done.report["facts"]}


def differing(done):
    return {
        name: fact["observed"] for name, fact in by_id(done).items() if fact["status"] == "differs"
    }


def test_this_package(run):
    done = run("cxmlcompat conform --json")
    assert (done.code, list(done.report)) == (0, ["facts"])
    assert list(by_id(done)) == [fact.id for fact in facts("dssky") + facts("dusky")]
    assert {fact["status"] for fact in by_id(done).values()} == {"holds"}
    assert by_id(done)["dssky.iparam.itmax"] == {
        "id": "dssky.iparam.itmax", "family": "dssky", "mark": "documented", "expected": 5,
        "observed": 5, "status": "holds",
    }  # fmt: skip


def test_a_declared_fact_that_differs_fails(run):
    Path("port.py").write_text(WRONG_DEFAULT.format(family="mi35"))
    done = run("hslcompat conform --family MI35 --family dssky --module port")
    assert done.code == 1
    assert "mi35.control.tau1 differs (declared)\n    control%tau1 defaults to 0.001.\n" in done.out
    assert "expected: 0.001\n    observed: 0.5\n" in done.out
    assert "the module has no dsskyx" in done.out
    table = [line.split() for line in done.out.splitlines()]
    assert ["mi35", str(len(facts("mi35")) - 1), "1", "0"] in table
    assert ["dssky", "0", "0", str(len(facts("dssky")))] in table


def test_a_fact_of_ours_that_differs_is_only_reported(run):
    Path("folder").mkdir()
    Path("folder/port.py").write_text(WRONG_DEFAULT.format(family="mi30"))
    done = run("hslcompat conform --family mi30 --module folder/port.py --json")
    assert (done.code, differing(done)) == (0, {"mi30.control.tau1": 0.5})


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("ctypes.string_at(0)", "dsskyn crashed: Segmentation fault"),
        (
            "print('no', file=sys.stderr); os._exit(3)",
            "dsskyn stopped the program with exit code 3: no",
        ),
        ("time.sleep(100)", "dsskyn did not return within 1 s"),
    ],
)
def test_a_crash_or_a_hang_costs_one_fact(run, fault, reason):
    Path("port.py").write_text(FAULTY.format(fault=f"if n == 0: {fault}"))
    done = run("cxmlcompat conform --family dssky --module port --json --timeout 1")
    assert differing(done)["dssky.dsskyn.empty"] == reason
    assert list(differing(done).values()).count(reason) == 1
    assert by_id(done)["dssky.dsskyn.rparam.anorm.meaning"]["status"] == "holds"


def test_a_routine_that_never_returns_is_given_up(run):
    Path("port.py").write_text(FAULTY.format(fault="time.sleep(100)"))
    done = run("cxmlcompat conform --family dssky --module port --json --timeout 1")
    assert [text.split()[-2] for text in differing(done).values()] == ["1", "0.1", "0.1"]
    last = by_id(done)["dssky.dsskyn.ierror.nrwrk"]
    assert (last["status"], last["observed"]) == (
        "untested",
        "dsskyn has hung 3 times, and never returned",
    )


def test_a_method_that_hangs_gets_less_time_too(run, monkeypatch):
    chosen = [fact for fact in facts("adpcg") if ".rule.2." in fact.id]
    monkeypatch.setattr("hslcompat._tools.cli.verify.conform.facts", lambda family: chosen)
    Path("port.py").write_text(
        "import time\nclass AdaptiveCG:\n  def __init__(*_, **__): time.sleep(99)"
    )
    done = run("hslcompat conform --family adpcg --module port --json --timeout 1")
    assert [text.split()[-2] for text in differing(done).values()] == ["1", "0.1", "0.1"]


def test_sigterm_ends_the_worker_too(tmp_path):
    fault = "open('next', 'w').write(str(os.getpid())); os.rename('next', 'pid'); time.sleep(100)"
    (tmp_path / "port.py").write_text(FAULTY.format(fault=fault))
    command = [sys.executable, "-m", "cxmlcompat", "conform", "--module", "port"]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while not (tmp_path / "pid").exists() and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
    assert process.returncode == 143
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_harm_from_an_earlier_probe_is_not_blamed_on_a_later_one(run):
    fault = "if os.environ.get('SPOILT'): os.abort()\n    if n == 0: os.environ['SPOILT'] = '1'"
    Path("port.py").write_text(FAULTY.format(fault=fault))
    done = run("cxmlcompat conform --family dssky --module port --json")
    assert "crashed" not in done.out
    assert by_id(done)["dssky.dsskyn.empty"]["status"] == "holds"


def test_text_from_a_module_cannot_drive_the_terminal(run):
    Path("port.py").write_text(FAULTY.format(fault="raise ValueError('\\x1b[2J')"))
    assert "ValueError: \\x1b[2J" in run("cxmlcompat conform --module port").out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "cannot import port: ModuleNotFoundError"),
        ("raise SystemExit('usage')", "cannot import port: SystemExit: usage"),
        ("import os; os.abort()", "cannot import port: it crashed"),
        ("", "no fact of any family can be tested: the module has no dsskyx"),
    ],
)
def test_a_module_that_is_no_implementation(run, text, cause):
    if text is not None:
        Path("port.py").write_text(text)
    done = run("cxmlcompat conform --module port --json")
    assert done.code == 3
    assert cause in done.report["error"]


def test_a_file_that_is_absent(run):
    assert "there is no file port.py" in run("cxmlcompat conform --module port.py").err


def test_a_module_without_the_chosen_family(run):
    Path("port.py").write_text(FAULTY.format(fault="pass"))
    done = run("hslcompat conform --family mi28 --module port --json")
    assert (done.code, {fact["status"] for fact in by_id(done).values()}) == (0, {"untested"})
    assert "none of the chosen facts" in done.err


@pytest.mark.parametrize("options", ["--family ma57", "--module a --against -lb", "--against"])
def test_a_mistake_in_the_command_line(run, options):
    assert run(f"hslcompat conform {options}").code == 2


@pytest.mark.parametrize("module", ["'port'", "__import__('port')"])
def test_one_line_gives_a_test_for_each_fact(tmp_path, module):
    fault = "if n == 0: return -1"
    (tmp_path / "port.py").write_text(
        FAULTY.format(fault=fault) + "def dsskyx(*arguments): return -1"
    )
    line = f"import hslcompat; test_fact = hslcompat.conformance.as_tests({module}, 'dssky')"
    (tmp_path / "test_port.py").write_text(line)
    command = [sys.executable, "-m", "pytest", "-v", "--tb=line", "-p", "no:hypothesispytest"]
    out = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert f"collected {len(facts('dssky'))} items" in out
    for name, outcome in [
        ("dsskyn.rparam.anorm.meaning", "PASSED"),
        ("dsskyn.empty", "XFAIL"),
        ("dsskyf.result", "SKIPPED"),
        ("ierror.success", "FAILED"),
    ]:
        assert f"test_fact[dssky.{name}] {outcome}" in out
    assert "(documented) Expected 0, observed -1" in out
