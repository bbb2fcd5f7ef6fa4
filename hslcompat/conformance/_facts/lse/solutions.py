"""The problem that `LSE` solves, by either method, and the arguments that it takes."""

from functools import partial
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DECLARED, DOCUMENTED, OURS, ROUNDING, FactTable
from hslcompat.conformance._facts.lse.calling import (
    ITERATED,
    LAYOUTS,
    METHODS,
    as_array,
    container,
    entries,
    operand,
    operands,
    plain_lse,
    refusal,
    solution,
    with_result,
)
from hslcompat.conformance._facts.lse.problems import SMALL, TYPES, around, reals, small
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("lse")

# A 2 x 2 table, to be adjusted to its row and column totals. Any three of them give the fourth.
TOTALS = np.array([[1.0, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]])
TABLE = np.eye(4), TOTALS, np.array([[1.0], [2], [3], [4]])


def _inputs_after(layout: str, El: Implementation) -> list[bool]:
    given = operands(El, layout, SMALL.data)
    plain_lse(El, *given, None)
    return list(map(np.array_equal, map(entries, given), SMALL.data))


def _without_constraints(layout: str, El: Implementation) -> Array:
    A, _, C, _, _ = around(SMALL.A, SMALL.B[:0], 2)
    left, right = LAYOUTS[layout]
    return reals(entries(El.LeastSquares(operand(El, left, A), operand(El, right, C), None)))


def _oriented(layout: str, name: str, A: Array, B: Array, El: Implementation) -> Array:
    given = map(partial(operand, El), LAYOUTS[layout], (A, B))
    return reals(entries(El.LeastSquares(*given, None, getattr(El, name))))


def _filled(layout: str, El: Implementation) -> Array:
    given = with_result(El, layout, SMALL.data)
    El.LSE(*given)
    return reals(entries(given[4]))


def _on_arrays(layout: str, El: Implementation, suffix: str = "d") -> Any:
    A, B, C, D = small(suffix).data
    kind = LAYOUTS[layout][0]
    return plain_lse(El, as_array(kind, A), as_array(kind, B), C[:, 0], D[:, 0], None)


def _types(layout: str, El: Implementation) -> list[str]:
    return [_on_arrays(layout, El, suffix).dtype.name for suffix in TYPES]


def _dropping(layout: str, El: Implementation, last_total: float = 7.0) -> Array:
    data = *TABLE, np.array([[4], [8], [5], [last_total]])
    return reals(entries(El.LSE(*operands(El, layout, data), None, redundant="drop")))


def _contradiction(layout: str, El: Implementation) -> str | None:
    return refusal(lambda: _dropping(layout, El, 8.0))


def _add_facts_of(method: str, layout: str) -> None:
    rtol = ITERATED if layout else ROUNDING
    FACTS.add(
        f"{method}.solution", DOCUMENTED,
        f"Given {method} A and B, LSE returns the X that minimises the Frobenius norm of AX - C "
        "among those with BX = D.",
        reals(SMALL.X), lambda El: solution(El, layout, SMALL.data), rtol,
    )  # fmt: skip
    FACTS.add(
        f"{method}.complex", DOCUMENTED,
        f"The {method} method solves complex problems too.",
        reals(small("z").X), lambda El: solution(El, layout, small("z").data), rtol,
    )  # fmt: skip
    singular = around(SMALL.A * [1, 1, 0, 0], SMALL.B)
    FACTS.add(
        f"{method}.singular_A", DOCUMENTED,
        f"A {method} A may have dependent columns, provided that [A; B] has full column rank.",
        reals(singular.X), lambda El: solution(El, layout, singular.data), rtol,
    )  # fmt: skip
    FACTS.add(
        f"{method}.inputs_kept", DOCUMENTED,
        f"The {method} LSE leaves each of A, B, C and D as it was.",
        [True] * 4, partial(_inputs_after, layout),
    )  # fmt: skip
    FACTS.add(
        f"{method}.LeastSquares", DECLARED,
        f"LeastSquares(A, B) minimises the norm of AX - B for a tall, {method} A.",
        reals(SMALL.X), partial(_without_constraints, layout), rtol,
    )  # fmt: skip
    wide, least = np.array([[1, 2j, 0], [0, 1, 3]]), np.array([[1], [1 - 2j], [3]])  # Aᴴ(1, 1)
    for name, A in (("NORMAL", wide), ("TRANSPOSE", wide.T), ("ADJOINT", wide.conj().T)):
        FACTS.add(
            f"{method}.LeastSquares.{name}", DECLARED,
            f"LeastSquares(A, B, ctrl, {name}) gives the X of least norm with op(A)X = B, for a "
            f"wide, {method} op(A).",
            reals(least), partial(_oriented, layout, name, A, wide @ least), rtol,
        )  # fmt: skip
    FACTS.add(
        f"{method}.fills_X", OURS,
        f"The {method} LSE(A, B, C, D, X) fills X in Python, as Elemental's does in C++.",
        reals(SMALL.X), partial(_filled, layout), rtol,
    )  # fmt: skip
    FACTS.add(
        f"{method}.arrays", OURS,
        f"A and B may be {method} arrays in place of containers. If C and D are vectors, so is X.",
        SMALL.X[:, 0], partial(_on_arrays, layout),
    )  # fmt: skip
    FACTS.add(
        f"{method}.types", OURS,
        f"The {method} method returns an array of the floating-point type of its arguments.",
        list(TYPES.values()), partial(_types, layout),
    )  # fmt: skip
    units = np.array([[1e-9], [1e9]])
    rescaled = SMALL.A, units * SMALL.B, SMALL.C, units * SMALL.D
    FACTS.add(
        f"{method}.scaled_constraints", OURS,
        f"The {method} method loses no accuracy if two constraints differ in scale by 1e18.",
        reals(SMALL.X), lambda El: solution(El, layout, rescaled),
    )  # fmt: skip
    FACTS.add(
        f"{method}.drop", OURS,
        f'With redundant="drop", the {method} method accepts a constraint that the others imply.',
        [1.5, 2.5, 3.5, 4.5], partial(_dropping, layout),
    )  # fmt: skip
    FACTS.add(
        f"{method}.drop_contradiction", OURS,
        f'Even with redundant="drop", the {method} method refuses contradictory constraints.',
        "LinAlgError", partial(_contradiction, layout),
    )  # fmt: skip


for _method in METHODS.items():
    _add_facts_of(*_method)


@FACTS.fact("LSE.ctrl", DOCUMENTED, "The argument ctrl of LSE is None by default.", None)
def _(El: Implementation) -> str | None:
    omitted = reals(entries(plain_lse(El, *operands(El, "Sparse", SMALL.data))))
    given = solution(El, "Sparse", SMALL.data)
    return None if np.allclose(omitted, given, rtol=1e-11, atol=0) else "other settings"


@FACTS.fact(
    "LSE.redundant", OURS,
    'The argument redundant of LSE is "raise" by default: a redundant constraint is an error.',
    "raise",
)  # fmt: skip
def _(El: Implementation) -> str:
    data = *TABLE, np.array([[4.0], [8], [5], [7]])
    return "raise" if refusal(lambda: El.LSE(*operands(El, "", data), None)) else "drop"


@FACTS.fact(
    "LSE.containers", DECLARED,
    "LSE returns X in the kind of container that holds C, for each of the four sets of containers.",
    [right for _, right in LAYOUTS.values()],
)  # fmt: skip
def _(El: Implementation) -> list[str]:
    def kind_of_result(layout: str) -> str:
        kind = LAYOUTS[layout][1]
        X = plain_lse(El, *operands(El, layout, SMALL.data), None)
        return kind if isinstance(container(El, kind, SMALL.C), type(X)) else type(X).__name__

    return [kind_of_result(layout) for layout in LAYOUTS]


@FACTS.fact(
    "LSE.integers", OURS, "Lists of integers are accepted, and give a result in float64.",
    ["float64", [-1.0, 0.0, 4.0]],
)  # fmt: skip
def _(El: Implementation) -> list[Any]:
    x = plain_lse(El, np.eye(3, dtype=int).tolist(), [[1, 1, 1]], [1, 2, 6], [3], None)
    return [x.dtype.name, x]
