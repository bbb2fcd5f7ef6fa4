"""Each value of info%flag, and an input that gives it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hslcompat.conformance._fact import OURS, FactTable
from hslcompat.conformance._facts.hsl.calls import (
    DEFINITE,
    TALL,
    HslDriver,
    arrow,
    cleaned,
    indices,
    on_tall,
)
from hslcompat.conformance._implementation import Implementation

Provocation = Callable[[Implementation], Any]
_SPARE = 2**24  # bytes, where the complete factor of `_wide_arrow` takes 600 MB


def _spoilt(name: str, spoil: Callable[[Any], Any]) -> Provocation:
    def flag(lib: Implementation) -> Any:
        driver = HslDriver(lib)
        return driver.change(**{name: spoil(driver.given[name])}).flag()

    return flag


def _with(matrix: Any = DEFINITE, **controls: Any) -> Provocation:
    return lambda lib: HslDriver(lib, matrix, **controls).flag()


def _applying(**arguments: Any) -> Provocation:
    def flag(lib: Implementation) -> Any:
        driver = HslDriver(lib).factorize().change(job=1, z=np.ones(4), y=np.zeros(4))
        return driver.change(**arguments).flag("precondition")

    return flag


def _wide_arrow(driver: HslDriver, n: int) -> HslDriver:
    ptr, row = indices(np.r_[1, n + 1 : 2 * n + 1]), indices(np.r_[1 : n + 1, 2 : n + 1])
    val = np.r_[n, np.ones(n - 1), np.full(n - 1, 2.0)]
    return driver.change(n=n, ptr=ptr, row=row, val=val, lsize=n)


def _out_of_memory(lib: Implementation) -> Any:
    driver = HslDriver(lib, formed=True)
    _wide_arrow(driver, 3).factorize()  # so that nothing is left to load or compile
    _wide_arrow(driver, 10_000)
    with lib.short_of_memory(_SPARE):
        driver.call()
    return driver.info.flag, driver.info.stat != 0


def _singular(lib: Implementation) -> Any:
    """Variables 2 and 3 can be matched only to variable 1, and no column is zero."""
    driver = HslDriver(lib, arrow(3), formed=True, iscale=3)
    return driver.change(val=np.array([3.0, 1, 1, 0, 0])).flag()


def _unclean(lib: Implementation) -> Any:
    controls = {} if lib.family == "mi35" else {"check": False}
    return HslDriver(lib, DEFINITE, formed=True, **controls).append(4, 1.0).flag()


def _without_factor(lib: Implementation) -> Any:
    return HslDriver(lib).change(job=1, z=np.ones(4), y=np.zeros(4)).flag("precondition")


def _out_of_range(lib: Implementation) -> Any:
    return HslDriver(lib, iscale=5).flag(scale=np.full(4, 1e200))


def _huge_scaling(lib: Implementation) -> Any:
    return HslDriver(lib, [[1e300, 1e-300], [1e-300, 0]], m=1, iscale=3).flag()


def _long_rows(lib: Implementation) -> Any:
    return on_tall(lib, np.vstack([np.ones(2), np.eye(2)]), limit_rowA=1).flag("check_matrix")


_SHARED: dict[int, tuple[str, Provocation]] = {
    -2: ("row is too short", _spoilt("row", lambda row: row[:-1].copy())),
    -3: ("val is too short", _spoilt("val", lambda val: val[:-1].copy())),
    -4: ("n or m is out of range", _spoilt("n", lambda n: 0)),
    -5: ("ptr is invalid", _spoilt("ptr", lambda ptr: indices([1, 6, 4, 8, 9]))),
    -6: ("a diagonal entry is missing", _with(DEFINITE - np.diag([4.0, 0, 0, 0]))),
    -9: ("the matching finds the matrix singular", _singular),
    -10: ("iscale is 5 without a valid scale", _with(iscale=5)),
    -11: ("iorder is 3 without a valid perm", _with(iorder=3)),
    -101: ("the input holds NaN or infinity", _spoilt("val", lambda val: val * np.nan)),
    -102: ("the matrix needs cleaning, and the call does not clean", _unclean),
    -103: ("the row indices seem to be 0-based", _spoilt("row", lambda row: row - 1)),
    -104: ("a vector is too short", _applying(z=np.ones(3))),
    -105: ("keep holds no factor", _without_factor),
    -107: ("a real control is not finite", _with(tau1=np.nan)),
    -108: ("a result is outside the floating-point range", _out_of_range),
    +1: ("entries out of range were removed", lambda lib: cleaned(lib, 9).info.flag),
    +2: ("duplicates were summed", lambda lib: cleaned(lib, 4).info.flag),
    +5: ("a diagonal entry has the wrong sign", _with(DEFINITE - np.diag([5.0, 0, 0, 0]))),
}
_OWN: dict[str, dict[int, tuple[str, Provocation]]] = {
    "mi28": {},
    "mi30": {
        -106: ("job is out of range", _applying(job=3)),
        +3: ("the matching gave huge factors, so there is no scaling", _huge_scaling),
    },
    "mi35": {
        -109: ("a column of C is over limit_colC", lambda lib: on_tall(lib, limit_colC=1).flag()),
        -110: ("C is over limit_C", lambda lib: on_tall(lib, limit_C=1).flag()),
        +101: ("rows over limit_rowA were removed", _long_rows),
        +102: ("W A has fewer non-zero rows than columns", lambda lib: on_tall(lib, TALL.T).flag()),
    },
}

# No input is known to give these, so each probe runs the step on a matrix that might trouble it.
_AWKWARD = np.diag([1e-150, 1.0, 1e150, 2.0])
_KEPT_FOR: dict[int, tuple[str, Provocation]] = {
    -7: ("a failure of the equilibration", _with(_AWKWARD, iscale=2)),
    -8: ("a failure of the matching", _with(_AWKWARD, iscale=3)),
    -12: ("a failure of the profile ordering", _with(_AWKWARD, iorder=6, iscale=4)),
    -13: ("a failure of METIS", _with(_AWKWARD, iorder=5, iscale=4)),
    -14: ("a failure to deallocate", lambda lib: HslDriver(lib).flag("finalise")),
    +4: ("a warning from the ordering", _with(_AWKWARD, iorder=2, iscale=4)),
}


def add_facts(table: FactTable) -> None:
    sentence = "The flag is -1, and info%stat is not 0, if an allocation fails."
    table.add("flag.-1", OURS, sentence, [-1, True], _out_of_memory)
    for flag, (cause, provoke) in (_SHARED | _OWN[table.family]).items():
        table.add(f"flag.{flag:+d}", OURS, f"The flag is {flag:+d} if {cause}.", flag, provoke)
    for flag, (cause, run) in _KEPT_FOR.items():
        sentence = f"Flag {flag:+d} is kept for {cause}, and a degenerate input does not give it."
        table.add(f"flag.{flag:+d}", OURS, sentence, 0, run)

    @table.fact("flag.highest", OURS, "Of several warnings, the flag is the highest.", 2)
    def _(lib: Implementation) -> Any:
        return cleaned(lib, 4, 9).info.flag

    @table.fact(
        "flag.keeps_factor", OURS, "An error leaves the factor in keep as it was.", DEFINITE
    )
    def _(lib: Implementation) -> Any:
        driver = HslDriver(lib).factorize()
        driver.change(n=0).call()
        return driver.change(n=4).factored()
