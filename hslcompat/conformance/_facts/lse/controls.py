"""The fields of the control types and their defaults, and controls that depend on no default."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Any

from hslcompat.conformance._fact import DECLARED, LITERAL, FactTable, agrees, plain
from hslcompat.conformance._implementation import Implementation, assign

FACTS = FactTable("lse")

ROUNDOFF = {"s": 2.0**-24, "d": 2.0**-53}
ALGORITHMS = {"REG_SOLVE_FGMRES": 0, "REG_SOLVE_LGMRES": 1}
NESTED = {"LeastSquaresCtrl": ("sqsdCtrl", "SQSDCtrl"), "SQSDCtrl": ("solveCtrl", "RegSolveCtrl")}

# For each field: its default, the value that the probes of behaviour start from, and what it is.
# A real default is given as the power to which the unit roundoff is raised.
FIELDS: dict[str, dict[str, tuple[Any, Any, str]]] = {
    "LeastSquaresCtrl": {
        "scaleTwoNorm": (True, False, "whether [A; B] is scaled to a 2-norm near 1"),
        "basisSize": (15, 60, "the number of steps in which the norm of [A; B] is estimated"),
        "alpha": (0.25, 0.3, "the weight of the residual in the augmented system"),
        "equilibrate": (False, False, "whether the columns of [A; B] are scaled to unit norm"),
        "progress": (False, False, "whether the scaling of the problem is reported"),
        "time": (False, False, "a request for timings"),
    },
    "SQSDCtrl": {
        "scaleTwoNorm": (True, False, "whether the augmented matrix is scaled to a 2-norm near 1"),
        "basisSize": (15, 60, "the number of steps in which that matrix's norm is estimated"),
        "canOverwrite": (False, False, "whether the augmented matrix may be overwritten"),
        "reg0Tmp": (0.25, 1e-3, "the temporary regularization of the first n rows"),
        "reg0Perm": (0.4, 0.0, "the permanent regularization of the first n rows"),
        "reg1Tmp": (0.25, 1e-3, "the temporary regularization of the last m + p rows"),
        "reg1Perm": (0.4, 0.0, "the permanent regularization of the last m + p rows"),
        "equilibrate": (False, False, "a request to equilibrate the augmented matrix"),
        "progress": (False, False, "whether the factorization is reported"),
        "time": (False, False, "whether the time of the factorization is printed"),
    },
    "RegSolveCtrl": {
        "alg": (0, 0, "the choice of Krylov method"),
        "relTol": (0.5, 1e-11, "the relative residual at which the iteration stops"),
        "relTolRefine": (0.8, 1e-14, "the relative residual at which refinement stops"),
        "maxIts": (4, 200, "the limit on Krylov steps"),
        "maxRefineIts": (2, 2, "the limit on steps of refinement in each solve with the factor"),
        "restart": (4, 30, "the number of Krylov steps between restarts"),
        "progress": (False, False, "whether the iteration is reported"),
        "time": (False, False, "whether the time of the iteration is printed"),
    },
}
_IN_SINGLE = {"reg0Tmp": 0.02, "reg1Tmp": 0.02, "relTol": 1e-4, "relTolRefine": 1e-6}


def control(
    El: Implementation,
    outer: dict[str, Any] | None = None,
    sqsd: dict[str, Any] | None = None,
    solve: dict[str, Any] | None = None,
    precision: str = "d",
) -> Any:
    """Return a `LeastSquaresCtrl` in which every field is set, at each of its three levels.

    Unless the arguments say otherwise, it neither scales the system nor changes it. A field that
    the implementation lacks matters only if it is named.
    """
    ctrl = getattr(El, f"LeastSquaresCtrl_{precision}")()
    levels = ctrl, ctrl.sqsdCtrl, ctrl.sqsdCtrl.solveCtrl
    for level, fields, named in zip(levels, FIELDS.values(), (outer, sqsd, solve), strict=True):
        for name, (_, value, _) in fields.items():
            if hasattr(level, name):
                setattr(level, name, _IN_SINGLE.get(name, value) if precision == "s" else value)
        assign(level, **named or {})
    return ctrl


def _default(kind: str, precision: str, name: str) -> Any:
    value = FIELDS[kind][name][0]
    return ROUNDOFF[precision] ** value if isinstance(value, float) else value


def _defaults_by_path(kind: str, precision: str) -> Iterator[tuple[str, Any]]:
    for name in FIELDS[kind]:
        yield name, _default(kind, precision, name)
    if kind in NESTED:
        field, inner = NESTED[kind]
        for path, value in _defaults_by_path(inner, precision):
            yield f"{field}.{path}", value


def _field(kind: str, name: str, El: Implementation) -> Any:
    return getattr(getattr(El, kind)(), name)


def _astray(kind: str, precision: str, El: Implementation) -> list[str]:
    """List the fields of a nested control that start with a value of their own.

    A field that is absent, or as wrong as in a new control of the inner type, is that type's fault
    and has its own fact.
    """
    field, inner = NESTED[kind]
    nested, alone = _field(f"{kind}_{precision}", field, El), getattr(El, f"{inner}_{precision}")()

    def read(ctrl: Any, path: str) -> Any:
        try:
            return plain(attrgetter(path)(ctrl))
        except AttributeError:
            return None

    return [
        path
        for path, default in _defaults_by_path(inner, precision)
        if read(nested, path) != read(alone, path)
        and not agrees(read(nested, path), default, LITERAL)
    ]


def _add_facts_of(kind: str, precision: str) -> None:
    public = f"{kind}_{precision}"
    for name, (value, _, meaning) in FIELDS[kind].items():
        wording = str(value).lower()
        if isinstance(value, float):
            wording = f"the unit roundoff to the power {value}"
        FACTS.add(
            f"{public}.{name}", DECLARED,
            f"In a new {public}, {name} ({meaning}) is {wording}.",
            _default(kind, precision, name), partial(_field, public, name), LITERAL,
        )  # fmt: skip
    if kind in NESTED:
        field, inner = NESTED[kind]
        FACTS.add(
            f"{public}.{field}", DECLARED,
            f"In a new {public}, no field of {field} departs from a new {inner}_{precision}.",
            [], partial(_astray, kind, precision),
        )  # fmt: skip


for _kind in FIELDS:
    for _precision in ROUNDOFF:
        _add_facts_of(_kind, _precision)

for _name, _value in ALGORITHMS.items():
    FACTS.add(
        f"alg.{_name}", DECLARED, f"{_name}, a choice for solveCtrl.alg, is {_value}.",
        _value, attrgetter(_name),
    )  # fmt: skip
