"""`conform --against`, on our own link library and on Fortran libraries that fall short."""

import json
import re
import subprocess

import pytest

from hslcompat._tools.cli.main import main
from hslcompat.conformance import facts
from tests.tools.link.support import PATIENCE, PROGRAMS

pytestmark = pytest.mark.usefixtures("compilers")


@pytest.fixture
def conform(capsys, tmp_path, monkeypatch):
    """Return the exit code, and the facts by id or else the error."""
    monkeypatch.chdir(tmp_path)

    def run(flags, *options):
        code = main(["conform", "--against", flags, "--json", *options])
        report = json.loads(capsys.readouterr().out)
        return code, report.get("error") or {fact["id"]: fact for fact in report["facts"]}

    return run


def test_all_that_fortran_can_observe_holds_through_our_library(conform, flags, tmp_path):
    code, found = conform(" ".join(flags["hsl"] + flags["cxml"]), "--timeout", str(PATIENCE))
    assert (code, len(found)) == (0, len(facts()))
    python_only = r"^(lse|adpcg)\.|\.IError\.|\.slots$|\.short_|\.kept_"
    others = {name: fact for name, fact in found.items() if not re.search(python_only, name)}
    assert [fact for fact in others.values() if fact["status"] != "holds"] == []
    assert {found[name]["status"] for name in found.keys() - others.keys()} == {"untested"}
    assert list(tmp_path.iterdir()) == []


def test_a_stand_in_with_one_module_gets_a_whole_report(conform):
    shared = ["gfortran", "-shared", "-fPIC", PROGRAMS / "stand_in.f90", "-o", "libold.so"]
    subprocess.run(shared, check=True)
    code, found = conform("-I. -L . -lold", "--timeout", "2")
    assert (code, list(found)) == (1, [fact.id for fact in facts()])
    outcome = {name: (fact["status"], fact["observed"]) for name, fact in found.items()}

    defaults = {name for name in found if re.fullmatch(r"mi35\.(control|info)\.\w+", name)}
    assert {name for name in defaults if outcome[name][0] != "holds"} == {
        "mi35.control.tau1",
        "mi35.control.limit_C",
    }
    assert outcome["mi35.control.tau1"] == ("differs", 0.01)
    assert outcome["mi35.factorizeC"] == ("differs", "mi35_factorizeC gave flag -29")
    assert outcome["mi35.flag.-4"] == ("differs", -29)
    assert outcome["mi35.flag.-103"] == ("differs", "mi35_factorize crashed: Aborted")
    assert outcome["mi35.flag.-101"] == ("differs", "mi35_factorize did not return within 2 s")
    assert outcome["mi35.flag.-2"][1].endswith("exit code 1: ERROR STOP row is short")
    for name, reason in [
        ("mi35.control.limit_C", "mi35_control%limit_C is missing: Error: 'limit_c'"),
        ("mi35.formC", "mi35_formC is missing"),
        ("mi35.factorize", "mi35_factorize with weight is missing"),
        ("mi35.single", "hsl_mi35_single.mod"),
        ("mi28.control.tau1", "hsl_mi28_double.mod"),
        ("dssky.result", "dsskyx is missing: undefined reference to `dsskyx_'"),
        ("lse.LeastSquaresCtrl_d.alpha", "no Fortran interface"),
    ]:
        assert outcome[name][0] == "untested"
        assert reason in outcome[name][1]
    assert {fact["status"] for fact in found.values() if fact["family"] != "mi35"} == {"untested"}


def test_the_flags_may_name_source_files(conform, tmp_path):
    """Once it has had n = 0, this routine fails for good, which must cost no other fact."""
    (tmp_path / "my norm.f").write_text("""
      MODULE UNUSED
      END MODULE
      SUBROUTINE DSSKYN(N, AU, IAUDIA, NAU, IPARAM, RPARAM, IW, RW, IER)
      DOUBLE PRECISION AU(*), RPARAM(*), RW(*)
      INTEGER IAUDIA(*), IPARAM(*), IW(*), SPOILT
      DATA SPOILT /0/
      RPARAM(1) = 17
      IER = SPOILT
      IF (N .EQ. 0) SPOILT = 1
      END
""")
    _, found = conform("'my norm.f' -fconvert=big-endian -fdefault-integer-8", "--family", "dssky")
    for name in ("empty", "iparam.niwrk.meaning", "iparam.istore.meaning", "rparam.anorm.meaning"):
        assert found[f"dssky.dsskyn.{name}"]["status"] == "holds"
    assert found["dssky.dsskyn.iparam.inorm"]["observed"] == "nothing is assigned"
    assert [path.name for path in tmp_path.iterdir()] == ["my norm.f"]


@pytest.mark.parametrize(
    ("flags", "code", "cause"),
    [("-lno_such_library", 4, "cannot find -lno_such"), ("'-I.", 4, "cannot be split")],
)
def test_flags_that_build_nothing(conform, flags, code, cause):
    found, error = conform(flags, "--family", "mi28")
    assert found == code
    assert cause in error
