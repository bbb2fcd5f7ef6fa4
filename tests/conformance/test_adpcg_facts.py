"""The facts of ADP-CG can fail, leave nothing out, and agree with the manual."""

import ast
import dataclasses
import functools
import inspect
import re
import time
from types import SimpleNamespace

import numpy as np
import pytest

import hslcompat.adpcg as api
from hslcompat.adpcg._rules import Rules
from hslcompat.conformance._fact import DIFFERS, UNTESTED, judge
from hslcompat.conformance._implementation import Implementation
from tests.conformance.manual import quoted, tables
from tests.conformance.stand_ins import StandIns

STAND_INS = StandIns(api, "adpcg")
FACTS = STAND_INS.facts
PARAMETERS = list(inspect.signature(api.AdaptiveCG).parameters)
CONSTANTS = [name for name in api.__all__ if name.startswith("CG_")]
LEGACY_DEFAULTS = {"tol": 1e-8, "reuse": -1, "maxiter": -1, "restart": -1}

WRONG_DEFAULTS = [
    ("tol", 1.1e-8), ("tol", 1e-10), ("maxiter", 0), ("maxiter", 500), ("reuse", 100),
    ("restart", 50), ("max_maxiter", 19), ("max_maxiter", 21), ("max_maxiter", 99),
    ("slowdown", 1.45), ("slowdown", 9.0), ("factor_weight", 0.3), ("direct", True),
    ("ill_conditioned", lambda A: np.linalg.cond(A) > 1e14),
    ("factorize", lambda A: functools.partial(np.linalg.solve, A)),
    ("clock", time.perf_counter_ns), ("clock", lambda: 0.0),
]  # fmt: skip


@pytest.mark.parametrize(("name", "value"), WRONG_DEFAULTS, ids=[n for n, _ in WRONG_DEFAULTS])
def test_a_wrong_default_of_adaptive_cg_costs_its_own_fact(name, value):
    changes = {"AdaptiveCG": functools.partial(api.AdaptiveCG, **{name: value})}
    assert STAND_INS.verdicts(changes) == {f"AdaptiveCG.{name}": DIFFERS}


def test_a_wrong_default_shift_costs_its_own_fact():
    changes = {"NormalEquations": lambda A, d, shift=1e-12: api.NormalEquations(A, d, shift)}
    assert STAND_INS.verdicts(changes) == {"NormalEquations.shift": DIFFERS}


def legacy_with(visible, **wrong):
    """The calls with other defaults, which may show as fields of the object, as they do in C."""
    defaults = LEGACY_DEFAULTS | wrong

    def cg_init(cg):
        return api.cg_init(cg) or api.cg_setparam(cg, **defaults)

    return {"cg_init": cg_init, "adpcg": type("adpcg", (api.adpcg,), defaults if visible else {})}


@pytest.mark.parametrize("visible", [False, True])
@pytest.mark.parametrize(("name", "value"), [("tol", 1e-6), ("reuse", 5), ("maxiter", 40)])
def test_a_wrong_default_of_cg_init_costs_its_own_fact(name, value, visible):
    assert STAND_INS.verdicts(legacy_with(visible, **{name: value})) == {f"cg.{name}": DIFFERS}


def test_a_wrong_default_of_restart_costs_its_own_fact():
    def cg_setparam(cg, tol, reuse, maxiter, restart):
        return api.cg_setparam(cg, tol, reuse, maxiter, 49 if restart < 0 else restart)

    for changes in (legacy_with(visible=True, restart=20), {"cg_setparam": cg_setparam}):
        assert STAND_INS.verdicts(changes) == {"cg.restart": DIFFERS}


@pytest.mark.parametrize("name", CONSTANTS)
def test_every_constant_has_a_fact_that_can_fail(name):
    fact = FACTS[f"constant.{name}"]
    assert fact.expected == getattr(api, name) != fact.probe(SimpleNamespace(**{name: 77}))


def test_every_parameter_statistic_and_call_is_probed():
    assert {name for name, _ in WRONG_DEFAULTS} == set(PARAMETERS)
    assert list(inspect.signature(api.cg_setparam).parameters)[1:] == list(LEGACY_DEFAULTS)
    assert {f"cg_getstats.{name}" for name in api.CGStats._fields} <= FACTS.keys()
    used = set().union(*STAND_INS.names_used.values())
    assert set(api.__all__) - used <= {"CGStats", "Result", "Round", "Stats"}  # never constructed


def blind_to(rule):
    """The criteria of rule 3, less one."""
    criterion = Rules.criterion
    return "criterion", lambda *given: None if (found := criterion(*given)) is rule else found


def with_options(**changed):
    """The rules, with options that are not those that were asked for."""
    start = Rules.__init__
    return "__init__", lambda rules, options: start(rules, dataclasses.replace(options, **changed))


def forgetting(flag):
    """The rules, but each round's end sets one of their flags."""
    finish = Rules.finish
    return "finish", lambda rules: finish(rules) or setattr(rules, *flag)


@pytest.mark.parametrize(
    ("patch", "caught"),
    [
        (blind_to(api.Rule.ILL_CONDITIONED), "rule.3a"),
        (blind_to(api.Rule.DIAGONAL), "rule.3b"),
        (blind_to(api.Rule.SLOWDOWN), "rule.3c"),
        (blind_to(api.Rule.DIRECT), "rule.3d"),
        (blind_to(api.Rule.CG_COSTS_MORE), "rule.3e"),
        (blind_to(api.Rule.REUSE_LIMIT), "rule.3f"),
        (with_options(slowdown=1.49), "rule.3c"),
        (with_options(reuse=1), "rule.3f"),
        (with_options(max_maxiter=1), "rule.extra"),
        (("may_regret", False), "rule.2.diagonal"),
        (("may_regret", True), "rule.2.first_solve_only"),
        (("timed_cg", lambda rules, seconds: None), "definition.4"),
        (("use_diagonal", lambda rules: None), "rule.5.on_request"),
        (forgetting(("diagonal", True)), "rule.5"),
        (forgetting(("switched", False)), "rule.extra"),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_a_broken_rule_is_caught(monkeypatch, patch, caught):
    monkeypatch.setattr(Rules, *patch)
    assert judge(FACTS[caught], Implementation(None, "adpcg")).status == DIFFERS


def test_a_wrong_stopping_test_is_caught():
    changes = {"cg_setparam": lambda cg, tol, *others: api.cg_setparam(cg, 10 * tol, *others)}
    cases = ("small", "middling", "large")
    assert STAND_INS.verdicts(changes) == {f"stopping_test.{case}": DIFFERS for case in cases}


def test_a_solve_that_leaves_b_alone_is_caught():
    verdicts = STAND_INS.verdicts({"cg_solve": lambda cg, b, x0: api.cg_solve(cg, b.copy(), x0)})
    assert verdicts["cg_solve"] == DIFFERS


@pytest.mark.parametrize(("missing", "kept"), [("AdaptiveCG", "cg.tol"), ("cg_init", "rule.3c")])
def test_a_port_with_one_interface_loses_only_the_facts_of_the_other(missing, kept):
    verdicts = STAND_INS.verdicts({missing: None})
    assert (set(verdicts.values()), kept in verdicts) == ({UNTESTED}, False)


TABLES = {next(iter(rows[0])): rows for rows in tables("adpcg.md")}


def compatibility(words):
    """The value and the mark in the one row of the compatibility table that has these words."""
    (row,) = (row for row in TABLES["item"] if words in row["item"])
    return row["value or behaviour"], row["mark"]


def test_the_manual_gives_every_default_of_adaptive_cg():
    stated = {}
    for row in TABLES["parameter"]:
        values = row["default"].replace("`", "").split(", ")
        for name, text in zip(quoted(row["parameter"]), values, strict=True):
            stated[name] = text if name == "clock" else ast.literal_eval(text)
    assert stated == {name: FACTS[f"AdaptiveCG.{name}"].expected for name in PARAMETERS}

    rows = {"slowdown": "the weight 1.5", "max_maxiter": "The value of T"}
    for name in PARAMETERS:
        assert FACTS[f"AdaptiveCG.{name}"].mark == compatibility(rows.get(name, "`AdaptiveCG`"))[1]


def test_the_manual_gives_every_constant():
    stated = {
        name: (int(value), row["mark"])
        for row in TABLES["item"]
        if row["item"].startswith("`CG_")
        for name, value in zip(
            quoted(row["item"]), row["value or behaviour"].split(", "), strict=True
        )
    }
    facts = {name: FACTS[f"constant.{name}"] for name in CONSTANTS}
    assert stated == {name: (fact.expected, fact.mark) for name, fact in facts.items()}


@pytest.mark.parametrize("name", LEGACY_DEFAULTS)
def test_the_manual_gives_the_legacy_defaults(name):
    text, mark = compatibility(f"The legacy default of `{name}`")
    value = re.search(r"every (\d+) steps" if name == "restart" else r"^([^,]+)", text)[1]
    assert (float(value), mark) == (FACTS[f"cg.{name}"].expected, FACTS[f"cg.{name}"].mark)


def test_the_manual_gives_the_legacy_value_of_t():
    assert compatibility("The value of T")[0].startswith(f"{FACTS['cg.max_maxiter'].expected},")


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        ("Rounds, solves", r"definition\.(\d|6\.[A-Z]+)"),
        ("Rules 1 to 6", r"rule\.(\d[a-f]?|3\.order|extra)"),
        ("The names and arguments", r"cg_(solve|register|getstats)"),
        ("The legacy stopping test", r"stopping_test\.\w+"),
        ("An indefinite matrix", r"rule\.3a\.indefinite"),
        ("What the averages include", r"definition\.\d\.reading"),
        ("What counts as a failure", r"definition\.6\.(curvature|rising_residual)"),
        ("An overflow in CG", r"definition\.6\.overflow"),
        ("`cg.max_maxiter`", r"cg\.(max_maxiter|ill_conditioned)(\.set)?"),
        ("after `cg_start`", r"status\.(UNKNOWN|DIRECT)"),
        ("The events that return", r"error\.\w+|cg_getstats\.nmaxiter"),
        ("The uses of `diag`", r"cg_register\.\w+|ptype\.set"),
    ],
)
def test_the_manual_marks_behaviour_as_the_facts_do(words, keys):
    marks = {fact.mark for key, fact in FACTS.items() if re.fullmatch(keys, key)}
    assert marks == {compatibility(words)[1]}
