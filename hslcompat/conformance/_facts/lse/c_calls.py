"""The 24 names of the C interface."""

from functools import partial
from typing import Any

import numpy as np

from hslcompat.conformance._fact import DECLARED, DOCUMENTED, OURS, ROUNDING, FactTable
from hslcompat.conformance._facts.lse.calling import (
    ITERATED,
    LAYOUTS,
    container,
    entries,
    operands,
    with_result,
)
from hslcompat.conformance._facts.lse.controls import control
from hslcompat.conformance._facts.lse.problems import SMALL, TYPES, reals, small
from hslcompat.conformance._facts.lse.sparse import controlled
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("lse")

STEMS = (*LAYOUTS, "XSparse", "XDistSparse")  # An X marks the forms that take a control.
PRECISIONS = {"s": "s", "c": "s", "d": "d", "z": "d"}  # of the control, by the suffix of the name
_ACCURACY = {"s": (1e-4, 2e-2), "d": (ROUNDING, ITERATED)}  # of the dense and the sparse method


def _code_and_x(stem: str, suffix: str, El: Implementation, **levels: Any) -> list[Any]:
    call = getattr(El, f"ElLSE{stem}_{suffix}")
    arguments = with_result(El, stem.removeprefix("X"), small(suffix).data)
    ctrl = [control(El, precision=PRECISIONS[suffix], **levels)] if "X" in stem else []
    return [call(*arguments, *ctrl), reals(entries(arguments[4]))]


def _add_fact_of(stem: str, suffix: str) -> None:
    name, precision = f"ElLSE{stem}_{suffix}", PRECISIONS[suffix]
    left, right = LAYOUTS[stem.removeprefix("X")]
    ctrl = f", and then a LeastSquaresCtrl_{precision}" if "X" in stem else ""
    FACTS.add(
        name, DOCUMENTED,
        f"{name} takes A and B as {left}, and C, D and X as {right}, all of {TYPES[suffix]}{ctrl}. "
        "It returns the code for success, and leaves the solution in X.",
        [0, reals(small(suffix).X)], partial(_code_and_x, stem, suffix),
        _ACCURACY[precision]["Sparse" in stem],
    )  # fmt: skip


for _stem in STEMS:
    for _suffix in TYPES:
        _add_fact_of(_stem, _suffix)


@FACTS.fact("C.sizes_X", DECLARED, "A C call gives an empty X its n rows and k columns.", [4, 2])
def _(El: Implementation) -> list[int]:
    X = container(El, "Matrix", np.zeros((0, 0)))
    El.ElLSE_d(*operands(El, "", SMALL.data), X)
    return [X.Height(), X.Width()]


@FACTS.fact(
    "C.obeys_ctrl", DECLARED,
    "Both expert forms obey their control: with a large reg0Perm they give the X that LSE gives.",
    [True, True],
)  # fmt: skip
def _(El: Implementation) -> list[bool]:
    sqsd = {"reg0Perm": 0.5}
    wanted = controlled(El, sqsd=sqsd)
    return [np.allclose(_code_and_x(stem, "d", El, sqsd=sqsd)[1], wanted) for stem in STEMS[-2:]]


FACTS.add(
    "C.without_ctrl", OURS,
    "The sparse C calls that take no control work as LSE does with ctrl=None, to full accuracy.",
    [[0, reals(SMALL.X)]] * 2,
    lambda El: [_code_and_x(stem, "d", El) for stem in ("Sparse", "DistSparse")], rtol=1e-13,
)  # fmt: skip
