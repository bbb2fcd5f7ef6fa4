"""What the controls of shifting, dropping, checking and printing do."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import (
    DEFINITE,
    HslDriver,
    cleaned,
    declared_in,
    needing_shift,
)
from hslcompat.conformance._implementation import UNIT, Implementation


def add_facts(table: FactTable) -> None:
    mark = declared_in(table.family, "mi28")
    _add_shifting(table, mark)
    _add_dropping(table, mark)
    _add_printing(table, mark)
    if table.family != "mi35":
        sentence = "With control%check, duplicates are summed and entries out of range removed."

        @table.fact("control.check.meaning", mark, sentence, DEFINITE + np.diag([0.0, 0, 0, 1]))
        def _(lib: Implementation) -> Any:
            return cleaned(lib, 4, 9, check=True).factored()

        sentence = "Cleaning changes ptr, row and val in place."

        @table.fact("control.check.in_place", OURS, sentence, [[1, 4, 6, 8, 9], 26.0])
        def _(lib: Implementation) -> Any:
            given = cleaned(lib, 9, 4, check=True).given
            return given["ptr"], given["val"][7]


def _shift(lib: Implementation, least: float, **controls: Any) -> Any:
    """Return the shift that is found for a matrix that needs more than `least`."""
    controls = {"lowalpha": 0.25, "maxshift": 0} | controls
    return HslDriver(lib, needing_shift(least), **controls).factorize().shift()


def _add_shifting(table: FactTable, mark: str) -> None:
    fact = table.fact

    @fact("control.alpha.meaning", mark, "control%alpha is the first shift.", DEFINITE + np.eye(4))
    def _(lib: Implementation) -> Any:
        return HslDriver(lib, alpha=1.0).factorize().factored()

    @fact("control.alpha.negative", OURS, "A negative control%alpha counts as 0.", DEFINITE)
    def _(lib: Implementation) -> Any:
        return HslDriver(lib, alpha=-1.0).factorize().factored()

    sentence = "control%lowalpha is the least shift that follows a breakdown."

    @fact("control.lowalpha.meaning", mark, sentence, [0.25, 0.125])
    def _(lib: Implementation) -> Any:
        return [_shift(lib, 0.01, lowalpha=low) for low in (0.25, 0.125)]

    @fact("control.lowalpha.range", OURS, "A control%lowalpha of 0 or less means 0.001.", 1e-3)
    def _(lib: Implementation) -> Any:
        return _shift(lib, 1e-6, lowalpha=0.0)

    sentence = "After a further breakdown, the shift grows in proportion to control%shift_factor."

    @fact("control.shift_factor.meaning", mark, sentence, 5 / 3)
    def _(lib: Implementation) -> Any:
        return _shift(lib, 0.3, shift_factor=5.0) / _shift(lib, 0.3, shift_factor=3.0)

    sentence = "The shift grows twice as fast if the same column has broken down twice running."

    @fact("control.shift_factor.repeat", OURS, sentence, 1.5)
    def _(lib: Implementation) -> Any:
        return _shift(lib, 0.3, shift_factor=3.0)

    sentence = "After a success at lowalpha, the shift is divided by control%shift_factor2."

    @fact("control.shift_factor2.meaning", mark, sentence, 0.05)
    def _(lib: Implementation) -> Any:
        return _shift(lib, 1e-6, maxshift=1, shift_factor2=5.0)

    for name, default, least in ("shift_factor", 2.0, 0.3), ("shift_factor2", 4.0, 1e-6):
        sentence = f"A control%{name} of 1 or less means {default:g}."

        @fact(f"control.{name}.range", OURS, sentence, [1.0, 1.0])
        def _(lib: Implementation, case: Any = (name, default, least)) -> Any:
            name, default, least = case
            shifts = [_shift(lib, least, maxshift=1, **{name: k}) for k in (default, 1.0, 0.5)]
            return np.divide(shifts[1:], shifts[0])

    sentence = "control%maxshift limits the attempts to lower a shift that has worked."

    @fact("control.maxshift.meaning", mark, sentence, [0.25, 0.125, 0.0625])
    def _(lib: Implementation) -> Any:
        return [_shift(lib, 1e-6, maxshift=k, shift_factor2=2.0) for k in (0, 1, 2)]

    @fact("control.maxshift.last", OURS, "The last lowered shift that worked is kept.", 0.125)
    def _(lib: Implementation) -> Any:
        return _shift(lib, 0.1, maxshift=3, shift_factor2=2.0)

    @fact("control.small.meaning", OURS, "A pivot under control%small is a breakdown.", [0.25, 0.0])
    def _(lib: Implementation) -> Any:
        return [_shift(lib, -1e-3, small=small) for small in (1e-2, 1e-4)]


def _last_coupling(lib: Implementation, second: float, third: float, **controls: Any) -> Any:
    """Return entry (3,2) of L L', which is 0.3 less the updates from column 1 that involve R."""
    matrix = [[1, second, third], [second, 1, 0.3], [third, 0.3, 1]]
    return HslDriver(lib, matrix, tau1=0.1, **controls).change(rsize=2).factorize().factored()[2, 1]


def _add_dropping(table: FactTable, mark: str) -> None:
    fact = table.fact

    @fact("control.tau1.meaning", mark, "L keeps no entry under control%tau1.", [0.0, 0.01])
    def _(lib: Implementation) -> Any:
        drivers = [HslDriver(lib, [[1, 0.01], [0.01, 1]], tau1=tau1) for tau1 in (0.1, 0.001)]
        return [driver.factorize().factored()[1, 0] for driver in drivers]

    @fact("control.tau2.meaning", mark, "R keeps no entry under control%tau2.", [0.3, 0.275])
    def _(lib: Implementation) -> Any:
        return [_last_coupling(lib, 0.5, 0.05, tau2=tau2) for tau2 in (0.08, 0.01)]

    @fact("control.tau2.range", OURS, "Unless tau2 is less than tau1, it counts as 0.", 0.275)
    def _(lib: Implementation) -> Any:
        return _last_coupling(lib, 0.5, 0.05, tau2=0.2)

    sentence = "With control%rrt, the updates from R R' that cause no fill are applied too."

    @fact("control.rrt.meaning", mark, sentence, [0.3, 0.2975])
    def _(lib: Implementation) -> Any:
        return [_last_coupling(lib, 0.05, 0.05, rrt=rrt) for rrt in (False, True)]


def _add_printing(table: FactTable, mark: str) -> None:
    def error(lib: Implementation, unit: int) -> None:
        HslDriver(lib, unit_error=unit).change(n=0).call()

    def warning(lib: Implementation, unit: int) -> None:
        cleaned(lib, 9, unit_warning=unit)

    for name, provoke in ("error", error), ("warning", warning):
        sentence = f"control%unit_{name} takes the {name} messages, unless it is negative."

        @table.fact(f"control.unit_{name}.meaning", mark, sentence, [True, False])
        def _(lib: Implementation, provoke: Any = provoke) -> Any:
            texts = lib.printed(lambda: provoke(lib, 6)), lib.printed(lambda: provoke(lib, -1))
            return [bool(text.strip()) for text in texts]

        sentence = f"control%unit_{name} may be a unit that the caller has opened."

        @table.fact(f"control.unit_{name}.opened", mark, sentence)
        def _(lib: Implementation, provoke: Any = provoke) -> bool:
            return bool(lib.written(lambda: provoke(lib, UNIT)).strip())
