"""The facts of LSE can fail, leave nothing out, and agree with the manual."""

import dataclasses
import functools
import json
import re
from operator import attrgetter
from types import SimpleNamespace

import numpy as np
import pytest

import hslcompat.elemental as El
from hslcompat.conformance._fact import DIFFERS, UNTESTED, judge
from hslcompat.conformance._implementation import Implementation
from tests.conformance.manual import quoted, tables
from tests.conformance.stand_ins import StandIns
from tests.support import ROOT

STAND_INS = StandIns(El, "lse")
FACTS = STAND_INS.facts
CONTROLS = [name for name in El.__all__ if "Ctrl_" in name]
FIELDS = [(kind, item.name) for kind in CONTROLS for item in dataclasses.fields(getattr(El, kind))]
CONSTANTS = [name for name in El.__all__ if isinstance(getattr(El, name), int)]


def spoil(ctrl, path):
    """Give a field another value. For a nested control, do so to a field at its bottom."""
    *owners, name = path.split(".")
    owner = functools.reduce(getattr, owners, ctrl)
    value = getattr(owner, name)
    if dataclasses.is_dataclass(value):
        spoil(value, "solveCtrl" if name == "sqsdCtrl" else "restart")
    elif isinstance(value, float):
        setattr(owner, name, 1e3 * value)
    else:
        setattr(owner, name, type(value)(not value) if value < 2 else 1)
    return ctrl


def with_wrong_default(kind, path):
    return lambda: spoil(getattr(El, kind)(), path)


@pytest.mark.parametrize(("kind", "field"), FIELDS)
def test_a_wrong_default_of_a_control_costs_its_own_fact(kind, field):
    verdicts = STAND_INS.verdicts({kind: with_wrong_default(kind, field)})
    assert verdicts == {f"{kind}.{field}": DIFFERS}


@pytest.mark.parametrize("field", [field for kind, field in FIELDS if kind == "RegSolveCtrl_d"])
def test_a_wrong_default_that_the_outer_controls_inherit_costs_one_fact(field):
    paths = {
        "RegSolveCtrl_d": field,
        "SQSDCtrl_d": f"solveCtrl.{field}",
        "LeastSquaresCtrl_d": f"sqsdCtrl.solveCtrl.{field}",
    }
    changes = {kind: with_wrong_default(kind, path) for kind, path in paths.items()}
    assert STAND_INS.verdicts(changes) == {f"RegSolveCtrl_d.{field}": DIFFERS}


def overwriting(function):
    return {"lse": SimpleNamespace(Overwrite=function)}


def with_single_default(kind):
    return lambda tag=El.sTag: getattr(El, kind)(tag)


def with_default_ctrl(A, B, C, D, *ctrl, **options):
    return El.LSE(A, B, C, D, *ctrl or [El.LeastSquaresCtrl_d()], **options)


WRONG_ARGUMENTS = {
    "LSE.ctrl": {"LSE": with_default_ctrl},
    "LSE.redundant": {"LSE": functools.partial(El.LSE, redundant="drop")},
    "Overwrite.computeResidual": overwriting(lambda *given: El.lse.Overwrite(*(*given, True)[:6])),
    "Uniform.center": {"Uniform": functools.partial(El.Uniform, center=0.5)},
    "Uniform.radius": {"Uniform": functools.partial(El.Uniform, radius=0.5)},
    **{
        f"{kind}.tag": {kind: with_single_default(kind)}
        for kind in ("Matrix", "SparseMatrix", "DistMatrix", "DistSparseMatrix", "DistMultiVec")
    },
}


@pytest.mark.parametrize("key", WRONG_ARGUMENTS)
def test_a_wrong_default_of_an_argument_costs_its_own_fact(key):
    assert STAND_INS.verdicts(WRONG_ARGUMENTS[key]) == {key: DIFFERS}


@pytest.mark.parametrize("name", CONSTANTS)
def test_every_constant_has_a_fact_that_can_fail(name):
    (fact,) = (f for key, f in FACTS.items() if re.fullmatch(rf"[a-z]+\.{name}", key))
    assert fact.expected == getattr(El, name) != fact.probe(SimpleNamespace(**{name: 77}))


def test_every_other_public_name_is_probed():
    used = set().union(*STAND_INS.names_used.values())
    assert set(El.__all__) - used == {"Finalize"}  # In Elemental, no call may follow it.


def with_other_sign(A, B, C, D, X, computeResidual=False):
    El.lse.Overwrite(A, B, C, D, X, computeResidual)
    El.Scale(-1, C)


def ignoring(path, value):
    """An LSE that takes no notice of one field."""

    def solve(A, B, C, D, ctrl=None, **options):
        if ctrl is not None:
            owner, _, name = path.rpartition(".")
            setattr(attrgetter(owner)(ctrl) if owner else ctrl, name, value)
        return El.LSE(A, B, C, D, ctrl, **options)

    return {"LSE": solve}


def without_constraints(A, B, C, D, ctrl=None, **options):
    return El.LeastSquares(A, C, ctrl)


@pytest.mark.parametrize(
    ("changes", "caught"),
    [
        (overwriting(with_other_sign), "Overwrite.residual.sign Overwrite.residual.trapezoid"),
        ({"LSE": without_constraints}, "dense.solution sparse.solution dense.nag_example.residual"),
        ({"ElLSEDist_z": lambda *arguments: 0}, "ElLSEDist_z"),
        ({"ElLSE_d": lambda *given: min(El.ElLSE_d(*given), 4)}, "fault.dependent_rows.dense"),
        ({"Multiply": lambda op, *rest: El.Multiply(min(op, 1), *rest)}, "Multiply.ADJOINT"),
        (ignoring("alpha", 0.3), "effect.alpha"),
        (ignoring("equilibrate", False), "effect.equilibrate"),
        (ignoring("basisSize", 60), "effect.basisSize"),
        (ignoring("sqsdCtrl.reg1Perm", 0.0), "effect.sqsdCtrl.reg1Perm"),
        (ignoring("sqsdCtrl.reg0Tmp", 1e-3), "effect.sqsdCtrl.reg0Tmp"),
        (ignoring("sqsdCtrl.time", False), "effect.sqsdCtrl.time"),
        (ignoring("sqsdCtrl.solveCtrl.alg", 0), "effect.solveCtrl.alg"),
        (ignoring("sqsdCtrl.solveCtrl.maxIts", 200), "effect.solveCtrl.maxIts"),
        (ignoring("sqsdCtrl.solveCtrl.restart", 30), "effect.solveCtrl.restart"),
        (ignoring("sqsdCtrl.solveCtrl.maxRefineIts", 0), "effect.solveCtrl.maxRefineIts"),
        (ignoring("sqsdCtrl.solveCtrl.relTolRefine", 1e-14), "effect.solveCtrl.relTolRefine"),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) else "",
)
def test_wrong_behaviour_is_caught(changes, caught):
    implementation = Implementation(SimpleNamespace(**STAND_INS.names | changes), "lse")
    assert {judge(FACTS[key], implementation).status for key in caught.split()} == {DIFFERS}


def test_a_port_that_has_only_lse_on_arrays_is_still_probed():
    port = {"LSE": lambda A, B, C, D, ctrl=None: El.LSE(A, B, C, D, ctrl)}
    verdicts = STAND_INS.verdicts(dict.fromkeys(El.__all__) | port)
    differing = [key for key, status in verdicts.items() if status != UNTESTED]
    assert all(".drop" in key or ".fills_X" in key for key in differing)
    assert not {"dense.solution", "sparse.complex", "fault.zero_row.LSE"} & verdicts.keys()


def test_a_missing_field_costs_only_its_own_facts():
    def without_field(kind):
        def convert(ctrl):
            fields = {item.name: getattr(ctrl, item.name) for item in dataclasses.fields(ctrl)}
            fields.pop("canOverwrite", None)
            nested = {k: convert(v) for k, v in fields.items() if dataclasses.is_dataclass(v)}
            return SimpleNamespace(**fields | nested)

        return lambda: convert(getattr(El, kind)())

    def solve(A, B, C, D, ctrl=None, **options):
        if ctrl is not None:
            inner = {"solveCtrl": El.RegSolveCtrl_d(**vars(ctrl.sqsdCtrl.solveCtrl))}
            middle = {"sqsdCtrl": El.SQSDCtrl_d(**vars(ctrl.sqsdCtrl) | inner)}
            ctrl = El.LeastSquaresCtrl_d(**vars(ctrl) | middle)
        return El.LSE(A, B, C, D, ctrl, **options)

    changes = {kind: without_field(kind) for kind in ("LeastSquaresCtrl_d", "SQSDCtrl_d")}
    verdicts = STAND_INS.verdicts(changes | {"LSE": solve})
    assert {
        key: status for key, status in verdicts.items() if "effect" in key or "Ctrl" in key
    } == {
        "SQSDCtrl_d.canOverwrite": UNTESTED,
        "effect.sqsdCtrl.canOverwrite": UNTESTED,
    }


TABLES = {next(iter(rows[0])): rows for rows in tables("elemental.md")}
PROSE = " ".join((ROOT / "docs" / "elemental.md").read_text().split())


def stated_default(text, kind):
    if text.startswith("u^"):
        return (2.0**-24 if kind.endswith("_s") else 2.0**-53) ** float(text[2:])
    if not text:  # A nested control departs in no field from its own type's defaults.
        return []
    return FACTS[f"alg.{quoted(text)[0]}"].expected if "`" in text else json.loads(text)


def test_the_manual_gives_the_default_and_the_mark_of_every_field():
    stated = {}
    for kind in CONTROLS:
        (heading,) = (heading for heading in TABLES if kind in quoted(heading))
        for row in TABLES[heading]:
            names, values = quoted(row[heading]), row["default"].split(", ")
            for name, text in zip(names, np.resize(values, len(names)).tolist(), strict=True):
                stated[kind, name] = stated_default(text, kind), "declared"
    assert "The fields and their defaults are *declared*." in PROSE
    facts = {pair: FACTS[".".join(pair)] for pair in FIELDS}
    assert stated == {pair: (fact.expected, fact.mark) for pair, fact in facts.items()}


def test_the_manual_gives_every_error_code():
    stated = {}
    for row in TABLES["cause"]:
        name, code = row["the C interface returns"].split(", ")
        stated[f"error.{quoted(name)[0]}"] = int(code), row["mark of the code"]
    assert stated == {k: (f.expected, f.mark) for k, f in FACTS.items() if k.startswith("error.")}


def test_the_manual_gives_the_other_constants():
    stated = {name: int(value) for name, value in re.findall(r"`([A-Z_]+)` \((\d)\)", PROSE)}
    tags = re.search(r"entries: (.*) These constants have the values 0 to 4\.", PROSE)[1]
    stated |= {name: value for value, name in enumerate(quoted(tags))}
    pattern = re.compile(r"(?:alg|tag|orientation)\.(\w+)")
    found = {key: pattern.fullmatch(key) for key in FACTS}
    assert stated == {name[1]: FACTS[key].expected for key, name in found.items() if name}


def test_the_manual_marks_the_routines_as_the_facts_do():
    keys = [
        "dense.solution",
        "dense.fills_X",
        "dense.drop",
        "Overwrite.X",
        "ElLSE_s",
        "ElLSEXSparse_s",
    ]
    marks = [FACTS[key].mark for key in (*keys, "dense.LeastSquares")]
    assert [row["mark"] for row in TABLES["call"]] == marks
