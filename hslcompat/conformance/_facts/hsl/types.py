"""The fields of the control and info types, and the values that they start with."""

from functools import partial
from typing import Any

from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fact import LITERAL, FactTable
from hslcompat.conformance._facts.hsl.calls import declared_in
from hslcompat.conformance._implementation import Implementation, assign


def _initial(record: str, name: str, lib: Implementation) -> Any:
    return getattr(getattr(lib, f"{lib.family}_{record}")(), name)


def _as_text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"the pair {value[0]:g}, {value[1]:g}"
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def add_facts(table: FactTable) -> None:
    family = table.family
    mark = declared_in(family, "mi28", "mi35")
    for record, defaults, verb in (
        ("control", declared.CONTROL_DEFAULTS[family], "defaults to"),
        ("info", declared.INFO_DEFAULTS[family], "starts as"),
    ):
        for name, value in defaults.items():
            sentence = f"{record}%{name} {verb} {_as_text(value)}."
            probe = partial(_initial, record, name)
            table.add(f"{record}.{name}", mark, sentence, value, probe, LITERAL)

    @table.fact("info.size_r.kind", mark, "info%size_r is a 64-bit integer.", 2**40 + 1)
    def _(lib: Implementation) -> Any:
        return assign(getattr(lib, f"{family}_info")(), size_r=2**40 + 1).size_r
