"""The error codes, and what each fault gives in the C interface and in `LSE`."""

import contextlib
import os
import sys
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DECLARED, OURS, FactTable
from hslcompat.conformance._facts.lse.calling import (
    METHODS,
    container,
    entries,
    operands,
    refusal,
    solution,
    with_result,
)
from hslcompat.conformance._facts.lse.controls import control
from hslcompat.conformance._facts.lse.problems import SMALL, reals, scattered, small
from hslcompat.conformance._facts.lse.settings import POOR_FACTOR
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("lse")

CODES = {
    "EL_SUCCESS": (0, "success"),
    "EL_ALLOC_ERROR": (1, "a failed allocation"),
    "EL_OUT_OF_BOUNDS_ERROR": (2, "an index out of range"),
    "EL_ARG_ERROR": (3, "a bad argument"),
    "EL_LOGIC_ERROR": (4, "a call that cannot be right, such as one with mismatched shapes"),
    "EL_RUNTIME_ERROR": (5, "a failure of the computation"),
    "EL_ERROR": (-1, "any other error"),
}
for _name, (_code, _cause) in CODES.items():
    FACTS.add(
        f"error.{_name}", DECLARED, f"{_name}, the code for {_cause}, is {_code}.",
        _code, attrgetter(_name),
    )  # fmt: skip


def _shaped(m: int, p: int, n: int) -> tuple[Array, ...]:
    return scattered(m, n, 1), scattered(p, n, 2), scattered(m, 1, 3), scattered(p, 1, 4)


A, B, C, D = SMALL.data
_MISMATCHED = A, B, C[1:], D
_TWICE = [0, 1, 0]  # The first constraint comes again, with another right side.
_CONTRADICTORY = A, B[_TWICE], C, D[_TWICE] + np.array([[0], [0], [1]])
_SAME_COLUMNS = A[:, [0, 1, 2, 0]], B[:, [0, 1, 2, 0]], C, D

# For each fault: its description, the data, and whether Elemental's dense method notices it.
_LOGIC_FAULTS = {
    "height_of_C": ("A and C differ in height", _MISMATCHED, True),
    "height_of_D": ("B and D differ in height", (A, B, C, D[1:]), True),
    "width_of_B": ("A and B differ in width", (A, B[:, 1:], C, D), True),
    "width_of_D": ("C and D differ in width", (A, B, C, D[:, 1:]), True),
    "too_many_constraints": ("p > n", _shaped(6, 5, 4), True),
    "too_many_unknowns": ("n > m + p", _shaped(2, 1, 4), True),
    "not_finite": ("the data holds NaN", (A, B, C * np.nan, D), False),
}
_RUNTIME_FAULTS = {
    "zero_row": ("a row of B is zero", (A, B * [[1], [0]], C, D), True),
    "dependent_rows": ("a row of B is repeated", _CONTRADICTORY, False),
    "dependent_columns": ("a column of [A; B] is repeated", _SAME_COLUMNS, False),
}


def _reported(El: Implementation, call: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """Make a C call. Return its code, and its message on standard error, which is not shown."""
    codes = []

    def diverted() -> None:
        saved = os.dup(2)
        os.dup2(1, 2)
        try:
            with contextlib.redirect_stderr(sys.stdout):
                codes.append(call(*arguments))
        finally:
            os.dup2(saved, 2)
            os.close(saved)

    message = El.printed(diverted)
    return codes[0], message


def _code_for(layout: str, data: tuple[Array, ...], El: Implementation) -> Any:
    return _reported(El, getattr(El, f"ElLSE{layout}_d"), *with_result(El, layout, data))[0]


def _exceptions_for(data: tuple[Array, ...], El: Implementation) -> list[str | None]:
    return [refusal(partial(solution, El, layout, data)) for layout in METHODS.values()]


for _faults, _name, _exception in (
    (_LOGIC_FAULTS, "EL_LOGIC_ERROR", "ValueError"),
    (_RUNTIME_FAULTS, "EL_RUNTIME_ERROR", "LinAlgError"),
):
    for _fault, (_cause, _data, _noticed) in _faults.items():
        for _method, _layout in METHODS.items():
            FACTS.add(
                f"fault.{_fault}.{_method}", DECLARED if _noticed and not _layout else OURS,
                f"If {_cause}, ElLSE{_layout}_d returns {_name}.",
                CODES[_name][0], partial(_code_for, _layout, _data),
            )  # fmt: skip
        FACTS.add(
            f"fault.{_fault}.LSE", OURS,
            f"If {_cause}, LSE raises {_exception}, on dense and on sparse data.",
            [_exception] * 2, partial(_exceptions_for, _data),
        )  # fmt: skip


def _hopeless(El: Implementation) -> Any:
    return control(El, None, POOR_FACTOR, {"maxIts": 1, "restart": 1})


def _code_under(El: Implementation, ctrl: Any) -> Any:
    return _reported(El, El.ElLSEXSparse_d, *with_result(El, "Sparse", SMALL.data), ctrl)[0]


FACTS.add(
    "fault.no_convergence.sparse", DECLARED,
    "If the iteration does not reach relTol, ElLSEXSparse_d returns EL_RUNTIME_ERROR.",
    5, lambda El: _code_under(El, _hopeless(El)),
)  # fmt: skip
FACTS.add(
    "fault.no_convergence.LSE", OURS,
    "If the iteration does not reach relTol, LSE raises LinAlgError.",
    "LinAlgError", lambda El: refusal(partial(solution, El, "Sparse", SMALL.data, _hopeless(El))),
)  # fmt: skip
FACTS.add(
    "fault.bad_control", OURS,
    "If a control has a bad value, such as a negative alpha, a C call returns EL_LOGIC_ERROR.",
    4, lambda El: _code_under(El, control(El, {"alpha": -1.0})),
)  # fmt: skip
FACTS.add(
    "fault.wrong_type", OURS, "Given float32 data, ElLSE_d returns EL_ARG_ERROR.",
    3, partial(_code_for, "", small("s").data),
)  # fmt: skip
FACTS.add(
    "fault.wrong_container", OURS, "Given a sparse A and B, ElLSE_d returns EL_ARG_ERROR.",
    3, lambda El: _reported(El, El.ElLSE_d, *with_result(El, "Sparse", SMALL.data))[0],
)  # fmt: skip
FACTS.add(
    "fault.index", OURS, "Reading an entry outside a container raises IndexError.",
    "IndexError", lambda El: refusal(partial(container(El, "Matrix", D).Get, 2, 0)),
)  # fmt: skip
FACTS.add(
    "fault.message", DECLARED, "A C call that fails prints the cause.",
    True, lambda El: bool(_reported(El, El.ElLSE_d, *with_result(El, "", _MISMATCHED))[1].strip()),
)  # fmt: skip


@FACTS.fact("fault.X_kept", OURS, "A C call that fails leaves X as it was.", reals(SMALL.X))
def _(El: Implementation) -> Array:
    arguments = operands(El, "", (*_CONTRADICTORY, SMALL.X))
    _reported(El, El.ElLSE_d, *arguments)
    return reals(entries(arguments[4]))


@FACTS.fact(
    "fault.named_rows", OURS,
    "If constraints are dependent, the message names their rows, and tells whether they are "
    "redundant or contradictory.",
    [True, True],
)  # fmt: skip
def _(El: Implementation) -> list[bool]:
    def says(verdict: str, data: tuple[Array, ...]) -> bool:
        message = _reported(El, El.ElLSE_d, *with_result(El, "", data))[1]
        return "rows 0, 2 " in message and verdict in message

    redundant = A, B[_TWICE], C, D[_TWICE]
    return [says("redundant", redundant), says("contradictory", _CONTRADICTORY)]
