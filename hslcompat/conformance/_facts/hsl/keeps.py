"""The components of keep, which callers read."""

from typing import Any

import numpy as np

from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fact import OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import HslDriver, declared_in, indices
from hslcompat.conformance._implementation import Differs, Implementation

# In the order 3, 1, 2 and scaled by (1, 1/2, 1), this is L L' with L = (2 0 0; 1 3 0; 0 1 1).
_MATRIX = np.array([[10.0, 6, 2], [6, 8, 0], [2, 0, 4]])
_KINDS = {"i": "integer", "f": "real"}


def _component(lib: Implementation, name: str) -> Any:
    driver = HslDriver(lib, _MATRIX, iorder=3, iscale=5)
    value = getattr(driver.factorize(np.array([1, 0.5, 1]), indices([2, 3, 1])).keep, name)
    if value is None:
        raise Differs(f"keep%{name} is not allocated after a factorization")
    return np.asarray(value)


def add_facts(table: FactTable) -> None:
    family, fact = table.family, table.fact
    mark = declared_in(family, "mi28", "mi35")

    for name, kind in declared.KEEP_ARRAYS[family].items():

        @fact(f"keep.{name}", mark, f"keep%{name} is an allocatable {kind} array.", [None, kind])
        def _(lib: Implementation, name: str = name) -> Any:
            fresh = getattr(getattr(lib, f"{family}_keep")(), name)
            return fresh, _KINDS.get(_component(lib, name).dtype.kind)

    @fact("keep.fact_ptr.kind", mark, "keep%fact_ptr holds 64-bit integers.", 64)
    def _(lib: Implementation) -> Any:
        return 8 * _component(lib, "fact_ptr").itemsize

    @fact("keep.w", OURS, "keep has the real workspace w in Fortran, and needs none in Python.")
    def _(lib: Implementation) -> Any:
        if lib.is_fortran:
            return _component(lib, declared.KEEP_WORKSPACE).dtype.kind == "f"
        return not hasattr(HslDriver(lib).factorize().keep, declared.KEEP_WORKSPACE)

    values = [1, 1 / 2, 1, 1 / 3, 1] if family == "mi30" else [2.0, 1.0, 3.0, 1.0, 1.0]
    for name, expected, what in (
        (
            "fact_ptr",
            [1, 3, 5, 6],
            "the 1-based start of each column of L, and the end of the last",
        ),
        ("fact_row", [1, 2, 2, 3, 3], "the rows of L in pivot order, each diagonal entry first"),
        ("fact_val", np.array(values, float), "the entries of L itself"),
        ("invp", [3, 1, 2], "the original index of each pivot"),
        ("perm", [2, 3, 1], "the pivot position of each variable"),
        ("scale", [1.0, 1.0, 0.5], "the diagonal of S, in pivot order"),
    ):

        @fact(f"keep.{name}.layout", OURS, f"keep%{name} holds {what}.", expected)
        def _(lib: Implementation, name: str = name, length: int = len(expected)) -> Any:
            return _component(lib, name)[:length]
