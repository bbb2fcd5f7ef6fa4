"""The checks can fail: on a module with one thing wrong or missing, just its facts do."""

import sys
import types

import pytest

import cxmlcompat
import hslcompat
from hslcompat.conformance import _declarations as declared, facts
from tests.conformance.stand_ins import stand_in, statuses, verdicts, with_skyline_default


def other_than(default):
    if isinstance(default, tuple):
        return default[0], default[1] + 0.5
    return not default if isinstance(default, bool) else 2 * default or type(default)(1)


def hsl_defaults():
    for record, defaults in (
        ("control", declared.CONTROL_DEFAULTS),
        ("info", declared.INFO_DEFAULTS),
    ):
        for family, fields in defaults.items():
            for name, default in fields.items():
                quick = (family, name) in (("mi35", "tau1"), ("mi30", "alpha"))
                marks = [] if quick else [pytest.mark.slow]
                yield pytest.param(family, record, name, other_than(default), marks=marks)


@pytest.mark.parametrize(("family", "record", "name", "wrong"), list(hsl_defaults()))
def test_a_wrong_hsl_default(family, record, name, wrong):
    kind = f"{family}_{record}"
    module = stand_in(family, **{kind: lambda: getattr(hslcompat, kind)(**{name: wrong})})
    assert statuses(module, family) == {f"{family}.{record}.{name}": "differs"}


@pytest.mark.parametrize(
    ("routine", "slot"),
    [
        pytest.param(routine, slot, marks=[] if routine == "dsskyx" else [pytest.mark.slow])
        for routine in declared.SKYLINE_ROUTINES
        for slot in declared.slots(routine)
        if slot in declared.SLOT_DEFAULTS
    ],
)
def test_a_wrong_skyline_default(routine, slot):
    family, wrong = routine[:5], other_than(declared.SLOT_DEFAULTS[slot])
    module = stand_in(family, **{routine: with_skyline_default(routine, slot, wrong)})
    prefix = family if routine.endswith("x") else f"{family}.{routine}"
    assert statuses(module, family) == {
        f"{prefix}.{declared.slots(routine)[slot][0]}.{slot}": "differs"
    }


@pytest.mark.parametrize("name", sorted(declared.CONTROL_DEFAULTS["mi28"]))
def test_a_control_that_is_ignored(name):
    stuck = {"iorder": 2, "iscale": 1, "check": False}.get(
        name, declared.CONTROL_DEFAULTS["mi28"][name]
    )

    def factorize(*arguments, **keywords):
        setattr(arguments[7], name, stuck)
        hslcompat.mi28_factorize(*arguments, **keywords)

    differing = statuses(stand_in("mi28", mi28_factorize=factorize), "mi28")
    assert differing[f"mi28.control.{name}.meaning"] == "differs"


@pytest.mark.parametrize("slot", list(declared.slots("dsskyx"))[4:])
def test_a_slot_that_is_ignored(slot):
    """The routine reads the slot's default, and what it writes there is lost."""
    array, place = declared.slots("dsskyx")[slot]

    def dsskyx(*arguments):
        values = arguments[12 if array == "iparam" else 13]
        given = values[place - 1]
        values[place - 1] = (declared.SLOT_DEFAULTS | {"idefault": 1, "iounit": 0}).get(slot, 1)
        flag = cxmlcompat.dsskyx(*arguments)
        values[place - 1] = given
        return flag

    differing = statuses(stand_in("dssky", dsskyx=dsskyx), "dssky")
    assert differing[f"dssky.{array}.{slot}.meaning"] == "differs"


def test_a_missing_routine_costs_only_its_facts():
    found = verdicts(stand_in("mi35", mi35_formC=None), "mi35")
    assert found == dict.fromkeys(
        ["mi35.formC", "mi35.formC.layout", "mi35.formC.empty_column"],
        ("untested", "the module has no mi35_formC"),
    )


def test_the_expert_driver_alone_is_enough_for_its_page():
    others = dict.fromkeys(f"dssky{job}" for job in "nfscrd")
    found = statuses(stand_in("dssky", **others), "dssky")
    documented = [fact.id for fact in facts("dssky") if fact.mark == "documented"]
    lost = {name for name in documented if name in found and not name.startswith("dssky.dssky")}
    assert lost == {"dssky.iwrk.dsskys", "dssky.iwrk.dsskyr", "dssky.method.whole"}


def test_mi35_s_page_needs_no_form_of_c():
    found = statuses(stand_in("mi35", mi35_factorizeC=None), "mi35")
    lost = {fact.id for fact in facts("mi35") if fact.id in found and fact.mark != "ours"}
    assert lost == {"mi35.formC", "mi35.factorizeC.arguments"}


def test_a_missing_keyword_costs_only_its_facts():
    def factorize(n, ptr, row, val, lsize, rsize, keep, control, info, scale=None, perm=None):
        hslcompat.mi28_factorize(n, ptr, row, val, lsize, rsize, keep, control, info, scale, perm)

    found = statuses(stand_in("mi28", mi28_factorize=factorize), "mi28")
    assert found == {"mi28.invp": "untested", "mi28.invp.layout": "untested"}


def test_a_missing_component_costs_only_its_facts():
    fields = {k: v for k, v in declared.CONTROL_DEFAULTS["mi28"].items() if k != "rrt"}

    def factorize(*arguments, **keywords):
        control = hslcompat.mi28_control(**vars(arguments[7]))
        hslcompat.mi28_factorize(*arguments[:7], control, *arguments[8:], **keywords)

    module = stand_in(
        "mi28", mi28_control=lambda: types.SimpleNamespace(**fields), mi28_factorize=factorize
    )
    assert statuses(module, "mi28") == dict.fromkeys(
        ["mi28.control.rrt", "mi28.control.rrt.meaning"], "untested"
    )


@pytest.mark.parametrize(
    ("fault", "status", "reason"),
    [
        (lambda *_: [].size, "differs", "AttributeError: 'list' object has no attribute 'size'"),
        (lambda *_: sys.exit("stop"), "differs", "SystemExit: stop"),
        (
            lambda *_: (_ for _ in ()).throw(NotImplementedError("later")),
            "untested",
            "NotImplementedError: later",
        ),
        (lambda *_: -29, "differs", "DSSKYN gave IERROR = -29"),
    ],
)
def test_a_routine_that_fails(fault, status, reason):
    found = verdicts(stand_in("dssky", dsskyn=fault), "dssky")
    assert found["dssky.dsskyn.rparam.anorm.meaning"] == (status, reason)
    assert all(name.startswith("dssky.dsskyn.") for name in found)


def test_a_port_may_use_capitals_and_submodules(tmp_path, monkeypatch):
    (tmp_path / "my_port").mkdir()
    (tmp_path / "my_port" / "__init__.py").write_text("from cxmlcompat import DSSKYX\n")
    (tmp_path / "my_port" / "mi35.py").write_text("from hslcompat.mi35 import *\n")
    monkeypatch.syspath_prepend(tmp_path)
    by_id = {fact.id: fact for fact in facts()}
    assert by_id["dssky.rparam.anorm.meaning"].probe("my_port") == 17
    assert by_id["mi35.control.iorder"].probe("my_port") == 6
    assert set(statuses("my_port", "mi28").values()) == {"untested"}
