"""The facts of CXML's skyline solvers. Only DSSKYX has a whole page, so most others are ours."""

from hslcompat.conformance._fact import Fact, FactTable
from hslcompat.conformance._facts.skyline import (
    arguments,
    common_slots,
    flags,
    later_slots,
    method,
    routines,
    storage,
)


def facts(family: str) -> list[Fact]:
    table = FactTable(family)
    for subject in (routines, arguments, storage, common_slots, later_slots, method, flags):
        subject.add_facts(table)
    return table
