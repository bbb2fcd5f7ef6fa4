"""The facts hold, leave nothing out, and agree with the manual."""

import ast
import dataclasses
import json
import re

import numpy as np
import pytest

import cxmlcompat
import hslcompat
from hslcompat._hsl.flags import MESSAGES, Flag
from hslcompat._tools.cli.verify import conform_arguments
from hslcompat.conformance import _declarations as declared, facts
from hslcompat.conformance._fact import agrees, plain
from hslcompat.conformance._implementation import FAMILIES
from tests.conformance.manual import quoted, tables
from tests.conformance.stand_ins import verdicts
from tests.support import ROOT

FACTS = {fact.id: fact for fact in facts()}
each_package = pytest.mark.parametrize("family", declared.HSL_FAMILIES)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_fact_holds(family):
    assert verdicts(None, family) == {}


def test_the_facts_are_well_formed():
    assert len(FACTS) == len(facts()) >= 300
    assert conform_arguments.FAMILIES == FAMILIES
    for fact in FACTS.values():
        assert re.fullmatch(rf"{fact.family}(\.[\w+-]+)+", fact.id)
        assert fact.mark in ("documented", "declared", "ours")
        assert fact.sentence.endswith(".")
        assert "@" not in fact.sentence
        assert json.loads(json.dumps(fact.expected, allow_nan=False)) == fact.expected


def test_the_facts_take_nothing_from_the_code_that_they_check():
    folder = ROOT / "hslcompat" / "conformance"
    imported = {
        name
        for path in [folder / "_declarations.py", *(folder / "_facts").rglob("*.py")]
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if hasattr(node, "module") else [a.name for a in node.names])
    }
    ours = {name for name in imported if "compat" in name and ".conformance" not in name}
    assert ours == {"hslcompat._base.arrays"}


def test_a_probe_by_itself():
    fact = FACTS["mi35.control.tau1"]
    assert fact.probe() == fact.probe("hslcompat") == fact.probe(hslcompat.mi35) == 1e-3
    with pytest.raises(ValueError, match="one of mi28"):
        facts("ma57")


@pytest.mark.parametrize(
    ("observed", "expected", "same"),
    [
        (1e-20 * (1 + 1e-12), 1e-20, True),
        (1e-19, 1e-20, False),
        (1e-300, 0.0, False),
        ([1e-17, 2], [0.0, 2.0], True),
        ([[1.0], [1e-5]], [[1.0], [1.1e-5]], False),
        (5 + 1e-12, 5, False),
        ([1.0], [1.0, 2.0], False),
        (1.0, [1.0], False),
        (np.nan, 1.0, False),
        (None, 0.0, False),
        (np.array([True]), [True], True),
    ],
)
def test_agreement(observed, expected, same):
    assert agrees(plain(observed), expected, 1e-9) is same


@each_package
def test_every_field_has_a_default_and_a_meaning(family):
    for record in ("control", "info"):
        for field in dataclasses.fields(getattr(hslcompat, f"{family}_{record}")):
            assert f"{family}.{record}.{field.name}.meaning" in FACTS
            assert f"{family}.{record}.{field.name}" in FACTS or field.default is None
    arrays = [name for name in dir(getattr(hslcompat, f"{family}_keep")) if name[0] != "_"]
    assert [name for name in arrays if f"{family}.keep.{name}.layout" not in FACTS] == []


def test_every_slot_has_a_meaning():
    for routine, slots in cxmlcompat.params.ROUTINES.items():
        prefix = routine[:5] + ("" if routine.endswith("x") else f".{routine}")
        for array, names in (("iparam", slots.integers), ("rparam", slots.reals)):
            assert [name for name in names if f"{prefix}.{array}.{name}.meaning" not in FACTS] == []


def rows(page, *headings):
    return [row for table in tables(page) if set(headings) <= set(table[0]) for row in table]


def value(text):
    return {"true": True, "false": False}.get(text) if text.isalpha() else float(text)


def mark_of(row):
    return row["mark"].split(",")[0]


def test_the_manual_s_hsl_controls():
    listed = set()
    for row in rows("hsl.md", "field", "default"):
        for name, text in zip(quoted(row["field"]), row["default"].split(", "), strict=True):
            having = [k for k in declared.HSL_FAMILIES if f"{k}.control.{name}" in FACTS]
            listed |= {f"{k}.control.{name}" for k in having}
            for family in having:
                assert set(np.ravel(FACTS[f"{family}.control.{name}"].expected)) == {value(text)}
            assert FACTS[f"{having[0]}.control.{name}.meaning"].mark == mark_of(row)
    assert listed == {name for name in FACTS if re.fullmatch(r"mi\d\d\.control\.\w+", name)}


def test_the_manual_s_hsl_information():
    marks = {
        name: mark_of(row)
        for row in rows("hsl.md", "field", "meaning")
        if "default" not in row
        for name in quoted(row["field"])
    }
    meanings = [
        fact for fact in facts("mi35") + facts("mi28") if re.search(r"info\.\w+\.meaning", fact.id)
    ]
    assert marks == {fact.id.split(".")[2]: fact.mark for fact in meanings}


def test_the_manual_s_hsl_flags():
    found = {
        name.split(".")[2]: fact
        for name, fact in FACTS.items()
        if re.match(r"mi...flag\.[+-]", name)
    }
    listed = {row["flag"]: row["mark"] for row in rows("hsl.md", "flag", "cause")}
    text = (ROOT / "docs" / "hsl.md").read_text()
    reserved = re.findall(r"([+-]\d+) \(", re.search(r"never occur:.*?\n\n", text, re.DOTALL)[0])
    assert listed | dict.fromkeys(reserved, "ours") == {k: fact.mark for k, fact in found.items()}
    assert set(listed) == {f"{flag:+d}" for flag in Flag} == {f"{flag:+d}" for flag in MESSAGES}


def test_the_manual_s_slots_of_dsskyx():
    listed = {}
    for array in ("iparam", "rparam"):
        for row in rows("skyline.md", array.upper(), "default"):
            for name, place in zip(
                quoted(row["name"]), row[array.upper()].split(", "), strict=True
            ):
                listed[name] = array, int(place)
                assert (
                    f"{array.upper()}({place})" in FACTS[f"dssky.{array}.{name}.meaning"].sentence
                )
                assert FACTS[f"dssky.{array}.{name}.meaning"].mark == "documented"
                default = FACTS.get(f"dssky.{array}.{name}")
                assert (default.expected if default else None) == value(row["default"])
    assert listed == declared.slots("dsskyx")


def test_the_manual_s_other_slots():
    page = list(declared.slots("dsskyx"))

    def expand(cell, first):
        span = re.search(r"(\d+)\.\.(\d+) as in DSSKYX", cell)
        return quoted(cell) + (
            page[first + int(span[1]) - 1 : first + int(span[2])] if span else []
        )

    listed = {"dsskyx": page[8:]}
    for row in rows("skyline.md", "routine", "IPARAM, from slot 9"):
        later = expand(row["IPARAM, from slot 9"], 0) + expand(row["RPARAM, from slot 1"], 17)
        listed |= dict.fromkeys(row["routine"].lower().split(", "), later)
    assert listed == {name: list(declared.slots(name))[8:] for name in declared.SKYLINE_ROUTINES}
    for row in rows("skyline.md", "name", "default", "mark"):
        having = [
            fact
            for name, fact in FACTS.items()
            if name.endswith(f"iparam.{row['name'].strip('`')}")
        ]
        assert {(fact.expected, fact.mark) for fact in having} == {
            (value(row["default"]), row["mark"])
        }


def test_the_manual_s_values_of_ierror():
    listed = {
        name: int(flag)
        for row in rows("skyline.md", "IERROR")
        for name, flag in zip(quoted(row["`IError`"]), row["IERROR"].split(", "), strict=True)
    }
    named = {
        name.split(".")[2]: fact.expected for name, fact in FACTS.items() if ".IError." in name
    }
    assert listed == named == {flag.name: flag.value for flag in cxmlcompat.IError}
    given = [fact.expected for name, fact in FACTS.items() if re.match(r"d.sky\.ierror", name)]
    assert [flag for flag in listed.values() if flag not in given] == [-40, -999]
