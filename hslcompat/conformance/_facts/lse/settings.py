"""The controls that steer the iteration, print something or do nothing."""

import re
from functools import partial
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DECLARED, OURS, FactTable
from hslcompat.conformance._facts.lse.calling import refusal, solution
from hslcompat.conformance._facts.lse.controls import ALGORITHMS, control
from hslcompat.conformance._facts.lse.problems import SMALL, reals
from hslcompat.conformance._facts.lse.sparse import CONVERGED, STACKED, augmented, controlled
from hslcompat.conformance._implementation import Differs, Implementation

FACTS = FactTable("lse")

POOR_FACTOR = {"reg0Tmp": 1.0, "reg1Tmp": 0.5}  # with which the iteration takes several steps
LEVELS = {"": "outer", "sqsdCtrl": "sqsd", "solveCtrl": "solve"}  # as `control` names them


def _output(El: Implementation, **levels: Any) -> str:
    return El.printed(lambda: controlled(El, **levels))


def _steps(El: Implementation, sqsd: dict[str, Any], **solve: Any) -> int:
    """Count the steps that are reported, whether or not they reach relTol."""
    solve["progress"] = True
    text = El.printed(lambda: refusal(lambda: controlled(El, None, sqsd, solve)))
    return len(re.findall(r"^step \d+", text, re.MULTILINE))


def _by_algorithm(name: str, El: Implementation) -> Array:
    return controlled(El, solve={"alg": getattr(El, name)})


for _name, _method in zip(ALGORITHMS, ("flexible", "left-preconditioned"), strict=True):
    FACTS.add(
        f"effect.solveCtrl.alg.{_name}", DECLARED,
        f"With alg = {_name}, for {_method} GMRES, the iteration reaches the solution.",
        reals(SMALL.X), partial(_by_algorithm, _name), CONVERGED,
    )  # fmt: skip


@FACTS.fact(
    "effect.solveCtrl.alg", OURS,
    "The two values of alg give different iterates, and so different X under a loose relTol.",
)  # fmt: skip
def _(El: Implementation) -> bool:
    choices = [{"alg": getattr(El, name), "relTol": 0.01} for name in ALGORITHMS]
    flexible, left = (controlled(El, None, POOR_FACTOR, choice) for choice in choices)
    return not np.allclose(flexible, left, rtol=1e-9)


@FACTS.fact(
    "effect.solveCtrl.maxIts", OURS,
    "maxIts limits the Krylov steps of all restarts together: here to 3 and 5, with restart = 2.",
    [3, 5],
)  # fmt: skip
def _(El: Implementation) -> list[int]:
    return [_steps(El, POOR_FACTOR, maxIts=limit, restart=2) for limit in (3, 5)]


FACTS.add(
    "effect.solveCtrl.relTol", OURS, "A looser relTol ends the iteration in fewer steps.",
    True, lambda El: _steps(El, POOR_FACTOR, relTol=0.01) < _steps(El, POOR_FACTOR, relTol=1e-11),
)  # fmt: skip
FACTS.add(
    "effect.solveCtrl.restart", OURS,
    "A restart after every step makes the iteration take more steps.",
    True, lambda El: _steps(El, POOR_FACTOR, restart=1, maxIts=20) > _steps(El, POOR_FACTOR),
)  # fmt: skip

_UNSTABLE_FACTOR = {"reg0Tmp": 3e-7, "reg1Tmp": 3e-7}  # whose rounding errors refinement removes


def _saves_steps(El: Implementation, **refinement: Any) -> bool:
    return _steps(El, _UNSTABLE_FACTOR, **refinement) < _steps(El, _UNSTABLE_FACTOR, maxRefineIts=0)


FACTS.add(
    "effect.solveCtrl.maxRefineIts", OURS,
    "If the factor is inaccurate, allowing steps of refinement saves Krylov steps.",
    True, partial(_saves_steps, maxRefineIts=8),
)  # fmt: skip
FACTS.add(
    "effect.solveCtrl.relTolRefine", OURS,
    "A solve with the factor that already meets relTolRefine is not refined, so under a loose "
    "relTolRefine refinement saves no Krylov steps.",
    False, partial(_saves_steps, maxRefineIts=8, relTolRefine=0.9),
)  # fmt: skip


def _costs_steps(field: str, El: Implementation) -> list[Any]:
    return [controlled(El, sqsd={field: 1.0}), _steps(El, {field: 1.0}) > _steps(El, {})]


for _name in POOR_FACTOR:
    FACTS.add(
        f"effect.sqsdCtrl.{_name}", OURS,
        f"Even a {_name} of 1 leaves X as it is, and only costs Krylov steps.",
        [reals(SMALL.X), True], partial(_costs_steps, _name), CONVERGED,
    )  # fmt: skip


def _estimates(level: str, El: Implementation) -> list[Any]:
    """Return the norm that is printed after 60 steps, and whether one step gives less."""

    def printed(steps: int) -> float:
        text = _output(El, **{level: {"scaleTwoNorm": True, "basisSize": steps, "progress": True}})
        if not (found := re.search(r"two-norm.* (\d\S*)$", text, re.MULTILINE)):
            raise Differs("no estimate of the norm was printed")
        return float(found[1])

    return [norm := printed(60), printed(1) < norm]


for _name, _matrix, _M in (
    ("basisSize", "[A; B]", STACKED),
    ("sqsdCtrl.basisSize", "the augmented matrix", augmented(STACKED, 0.3)),
):
    FACTS.add(
        f"effect.{_name}", OURS,
        f"With a large {_name}, the estimate that progress prints is the 2-norm of {_matrix}. "
        "With 1 it is less.",
        [np.linalg.norm(_M, 2), True], partial(_estimates, LEVELS[_name.rpartition(".")[0]]), 1e-5,
    )  # fmt: skip


def _switched_on(path: str, El: Implementation) -> list[bool]:
    """Tell whether a switch prints anything, and whether it changes X."""
    owner, _, field = path.rpartition(".")
    levels: dict[str, dict[str, Any]] = {
        "outer": {"scaleTwoNorm": True},
        "sqsd": {"scaleTwoNorm": True, "reg0Perm": 0.1},  # so that any other scaling would show
        "solve": {},
    }
    before = controlled(El, **levels)
    levels[LEVELS[owner]][field] = True
    after: list[Array] = []
    text = El.printed(lambda: after.append(controlled(El, **levels)))
    return [bool(text.strip()), not np.allclose(before, after[0], rtol=CONVERGED)]


for _name in ("progress", *(f"{a}.{b}" for a in LEVELS if a for b in ("progress", "time"))):
    FACTS.add(
        f"effect.{_name}", DECLARED, f"Setting {_name} prints something, and does not change X.",
        [True, False], partial(_switched_on, _name),
    )  # fmt: skip
for _name in ("time", "sqsdCtrl.equilibrate", "sqsdCtrl.canOverwrite"):
    FACTS.add(
        f"effect.{_name}", DECLARED,
        f"Setting {_name} in a LeastSquaresCtrl prints nothing, and does not change X.",
        [False, False], partial(_switched_on, _name),
    )  # fmt: skip

FACTS.add(
    "sparse.silent", DECLARED, "With every progress and time false, LSE prints nothing.",
    "", _output,
)  # fmt: skip
FACTS.add(
    "dense.ignores_ctrl", DECLARED,
    "The dense method ignores ctrl, even one whose regularization would change X.",
    reals(SMALL.X), lambda El: solution(El, "", SMALL.data, control(El, sqsd={"reg0Perm": 1.0})),
)  # fmt: skip
