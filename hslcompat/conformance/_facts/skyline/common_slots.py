"""The defaults of every slot, and the meanings of IPARAM(1..8), which all the routines share."""

from typing import Any

import numpy as np

from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fact import DOCUMENTED, LITERAL, OURS, FactTable
from hslcompat.conformance._facts.skyline.calls import (
    JUNK,
    RoutineTable,
    SkylineDriver,
    Start,
    each_routine,
    junk,
)
from hslcompat.conformance._implementation import UNIT

_DIAGONAL = np.diag([2e3, 4e3])
# A valid choice, other than the default, for each input slot of the expert drivers.
_CHOICES = {
    "niparam": 100, "nrparam": 100, "niwrk": 15, "nrwrk": 15, "iounit": -3, "iolevel": 2,
    "idefault": 1, "istore": 2, "ifactor": 0, "idet": 1, "ipvt": 2, "inertia": 1, "itmax": 3,
    "itrans": 1, "inorm": 2, "pvt_sml": 0.75, "pvt_new": 0.5,
}  # fmt: skip

_RESULTS = "ipvt_loc ipeigen ineigen izeigen pvt_val det_base det_pwr ainorm rcond"


def add_facts(table: FactTable) -> None:
    for facts in each_routine(table):
        _add_defaults(facts)
        _add_lengths(facts)
        _add_printing(facts)
    _add_unchanged(RoutineTable(table, "x"))


def _defaulted(start: Start, **slots: Any) -> SkylineDriver:
    """Return a driver with idefault = 0, whose arguments are valid whatever the defaults are."""
    driver = start(_DIAGONAL)
    if driver.routine.endswith("x"):
        driver = start(_DIAGONAL, factored=_DIAGONAL)
    pointers = {name: np.array([1, 2, 3], np.int32) for name in ("iaudiag", "ialdiag")}
    return driver.change(**pointers).set(idefault=0, **slots)


def _add_defaults(facts: RoutineTable) -> None:
    for slot in filter(declared.SLOT_DEFAULTS.__contains__, facts.slots):
        default = declared.SLOT_DEFAULTS[slot]

        @facts.fact(slot, f"idefault = 0 assigns {default:g} to @.", default, rtol=LITERAL)
        def _(start: Start, slot: str = slot) -> Any:
            value = _defaulted(start, **{slot: JUNK}).call()[slot]
            return "nothing is assigned" if value == JUNK else value

    sentence = "@ is 0 to have the defaults assigned, and 1 to keep the caller's values."

    @facts.fact("idefault.meaning", sentence, [True, 1])
    def _(start: Start) -> Any:
        return _defaulted(start, iolevel=JUNK).call()["iolevel"] != JUNK, start(iolevel=1).run()[
            "iolevel"
        ]

    @facts.fact("idefault.others", "@ = 0 assigns to no slot that has no default.", [], OURS)
    def _(start: Start) -> Any:
        writable = [*declared.SLOT_DEFAULTS, *_RESULTS.split()] + ["anorm"] * (facts.job != "c")
        allowed = [facts.slots[slot] for slot in writable if slot in facts.slots]
        return [place for place in _defaulted(start).changed_slots() if place not in allowed]

    sentence = "@ is 1 for the profile-in mode, and 2 for the diagonal-out mode."

    @facts.fact("istore.meaning", sentence, [0, 0])
    def _(start: Start) -> Any:
        reversible = [[4, 3], [3, 3]]  # so that the order within a column does not matter
        return [start(reversible, istore=istore).flag() for istore in (1, 2)]


def _add_lengths(facts: RoutineTable) -> None:
    for name, dtype in ("iparam", np.int32), ("rparam", float):
        sentence = f"@ is the length of {name.upper()}, and may be 100 or more."

        @facts.fact(f"n{name}.meaning", sentence, [0, 0])
        def _(start: Start, name: str = name, dtype: type = dtype) -> Any:
            driver = start(**{f"n{name}": 120})
            longer = np.append(driver.given[name], junk(20, dtype=dtype))
            return start().flag(), driver.change(**{name: longer}).flag()

    # The openings of the other symmetric routines' pages give their workspace too.
    known = facts.routine.startswith("ds") and facts.job != "r"
    for name, multiple in zip(("iwrk", "rwrk"), declared.WORKSPACE[facts.job], strict=True):
        enough = f"{multiple}n is enough" if multiple else "may be 0"
        sentence = f"@ is the length of {name.upper()}, and {enough.replace('1n', 'n')}."

        @facts.fact(f"n{name}.meaning", sentence, 0, DOCUMENTED if known and multiple else OURS)
        def _(start: Start, name: str = name, multiple: int = multiple) -> Any:
            return start(**{f"n{name}": 5 * multiple}).flag()


def _add_printing(facts: RoutineTable) -> None:
    def printed(driver: SkylineDriver) -> str:
        return driver.lib.printed(driver.flag).strip()

    sentence = "@ is the unit for messages, and nothing is printed if it is 0 or less."

    @facts.fact("iounit.meaning", sentence, [True, False, False])
    def _(start: Start) -> Any:
        return [bool(printed(start(iounit=unit, iolevel=2))) for unit in (6, 0, -1)]

    sentence = "@ is 0 for errors only, 1 for a little information too, and 2 for more."

    @facts.fact("iolevel.meaning", sentence)
    def _(start: Start) -> bool:
        none, some, more = (len(printed(start(iounit=6, iolevel=k))) for k in (0, 1, 2))
        return 0 == none < some < more

    if facts.job == "x":

        @facts.fact("iounit.opened", "@ may be a unit that the caller has opened.")
        def _(start: Start) -> bool:
            driver = start(iounit=UNIT, iolevel=2)
            return bool(driver.lib.written(driver.flag).strip())

        @facts.fact("iolevel.errors", "a fatal error is printed even if @ is 0.")
        def _(start: Start) -> bool:
            """The page does not say which faults count as errors, so several are tried."""
            faults = {"pvt_sml": 0.75}, {"niparam": 99}, {"niwrk": 14}
            return any(printed(start(iounit=6, **fault)) for fault in faults)

        @facts.fact("iounit.errors", "not even an error is printed if @ is 0 or less.", "")
        def _(start: Start) -> str:
            return "".join(printed(start(iounit=unit, pvt_sml=0.75)) for unit in (0, -1))


def _add_unchanged(facts: RoutineTable) -> None:
    choices = {slot: value for slot, value in _CHOICES.items() if slot in facts.slots}
    for slot, value in choices.items():

        @facts.fact(f"{slot}.unchanged", "@ is unchanged on exit.", value)
        def _(start: Start, slot: str = slot) -> Any:
            return start(**choices).call()[slot]

    sentence = "with @ = 0, the caller's values of the options have no effect."

    @facts.fact("idefault.overrides", sentence)
    def _(start: Start) -> Any:
        usual, stopping = _defaulted(start), _defaulted(start, pvt_sml=1e6)
        return np.array_equal(usual.call().solution(), stopping.call().solution())

    sentence = "with @ = 0 too, niwrk, nrwrk, iounit and idefault itself are unchanged on exit."

    @facts.fact("idefault.keeps", sentence, [6, 6, -3, 0])
    def _(start: Start) -> Any:
        driver = _defaulted(start, iounit=-3).call()
        return [driver[slot] for slot in ("niwrk", "nrwrk", "iounit", "idefault")]
