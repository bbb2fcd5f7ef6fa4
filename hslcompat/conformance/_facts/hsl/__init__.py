"""The facts of HSL_MI28, HSL_MI30 and HSL_MI35."""

from hslcompat.conformance._fact import Fact, FactTable
from hslcompat.conformance._facts.hsl import (
    controls,
    flags,
    infos,
    keeps,
    least_squares,
    preparation,
    routines,
    saddle,
    types,
)


def facts(family: str) -> list[Fact]:
    table = FactTable(family)
    own = {"mi28": [], "mi30": [saddle], "mi35": [least_squares]}[family]
    for subject in (types, routines, *own, controls, preparation, infos, keeps, flags):
        subject.add_facts(table)
    return table
