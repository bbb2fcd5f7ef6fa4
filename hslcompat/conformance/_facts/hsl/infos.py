"""What the fields of info report."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import (
    HslDriver,
    arrow,
    cleaned,
    declared_in,
    needing_shift,
    path,
)
from hslcompat.conformance._facts.hsl.preparation import SHUFFLED
from hslcompat.conformance._implementation import Implementation


def add_facts(table: FactTable) -> None:
    mark = declared_in(table.family, "mi28", "mi35")
    _add_status(table, mark)
    mark = declared_in(table.family, "mi28")
    _add_counts(table, mark)
    _add_envelope(table, mark)


def _add_status(table: FactTable, mark: str) -> None:
    sentence = "info%flag is 0 after a success, and negative after an error."

    @table.fact("info.flag.meaning", mark, sentence, [0, -1])
    def _(lib: Implementation) -> Any:
        return HslDriver(lib).flag(), np.sign(HslDriver(lib).change(n=0).flag())

    @table.fact("info.stat.meaning", mark, "info%stat is 0 if no allocation has failed.", 0)
    def _(lib: Implementation) -> Any:
        return _reported(lib, "stat")

    for name, control, choice, method in (
        ("flag61", "iorder", 6, "profile ordering"),
        ("flag68", "iorder", 2, "fill-reducing ordering"),
        ("flag64", "iscale", 3, "matching"),
        ("flag77", "iscale", 2, "equilibration"),
    ):
        sentence = f"info%{name} is the flag of the {method}, and 0 if that has succeeded."

        @table.fact(f"info.{name}.meaning", OURS, sentence, 0)
        def _(lib: Implementation, case: Any = (name, control, choice)) -> Any:
            name, control, choice = case
            return _reported(lib, name, **{control: choice})


def _reported(lib: Implementation, name: str, **controls: Any) -> Any:
    return getattr(HslDriver(lib, **controls).factorize().info, name)


def _add_counts(table: FactTable, mark: str) -> None:
    fact = table.fact

    for name, expected, what in (
        ("alpha", 0.0625, "is the shift that was used"),
        ("nshift", 3, "counts the attempts with a non-zero shift"),
        ("nrestart", 2, "counts the attempts to lower a shift"),
    ):

        @fact(f"info.{name}.meaning", mark, f"info%{name} {what}.", expected)
        def _(lib: Implementation, name: str = name) -> Any:
            controls = {"lowalpha": 0.25, "maxshift": 2, "shift_factor2": 2.0}
            return np.ravel(_reported(lib, name, matrix=needing_shift(1e-6), **controls))[0]

    for name, expected, what in ("oor", 3, "entries out of range"), ("dup", 2, "duplicates"):

        @fact(f"info.{name}.meaning", mark, f"info%{name} counts the {what}.", expected)
        def _(lib: Implementation, name: str = name) -> Any:
            return getattr(cleaned(lib, 4, 9, 4, -1, 12).info, name)

    @fact("info.size_r.meaning", mark, "info%size_r is the size of R, which is at most rsize * n.")
    def _(lib: Implementation) -> Any:
        return 0 < _size_r(lib) <= 6

    @fact("info.size_r.count", OURS, "info%size_r counts only the entries that R has held.", 1)
    def _(lib: Implementation) -> Any:
        return _size_r(lib)


def _size_r(lib: Implementation) -> Any:
    """One entry is too small for L."""
    matrix = arrow(6)
    matrix[1:5, 0] = 0
    return HslDriver(lib, matrix, tau1=0.5).change(rsize=1).factorize().info.size_r


def _add_envelope(table: FactTable, mark: str) -> None:
    """A declared fact compares with a tridiagonal matrix, so the diagonal may count or not."""
    tridiagonal = path(range(1, 7))
    for measure, what, before, least in (
        ("band", "semibandwidth", 5, 1),
        ("profile", "profile", 17, 11),
    ):
        for time, expected in ("before", before - least), ("after", 0):
            sentence = f"info%{measure}_{time} is the {what} {time} ordering."

            @table.fact(f"info.{measure}_{time}.meaning", mark, sentence, expected)
            def _(lib: Implementation, measure: str = measure, time: str = time) -> Any:
                base = _reported(lib, f"{measure}_before", matrix=tridiagonal, iorder=1)
                return _reported(lib, f"{measure}_{time}", matrix=SHUFFLED, iorder=1) - base

        sentence = f"The {what} of a tridiagonal matrix of order 6 is {least}."

        @table.fact(f"info.{measure}_before.count", OURS, sentence, least)
        def _(lib: Implementation, measure: str = measure) -> Any:
            return _reported(lib, f"{measure}_before", matrix=tridiagonal, iorder=1)
