"""The facts of ADP-CG."""

from hslcompat.conformance._fact import Fact
from hslcompat.conformance._facts.adpcg import (
    defaults,
    definitions,
    extensions,
    legacy,
    parameters,
    rules,
)


def facts() -> list[Fact]:
    parts = definitions, rules, defaults, extensions, legacy, parameters
    return [fact for part in parts for fact in part.FACTS]
