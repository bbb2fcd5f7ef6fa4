"""The facts of Elemental's LSE."""

from hslcompat.conformance._fact import Fact
from hslcompat.conformance._facts.lse import (
    c_calls,
    containers,
    controls,
    dense,
    errors,
    functions,
    overwrite,
    settings,
    solutions,
    sparse,
)


def facts() -> list[Fact]:
    parts = (
        solutions, dense, overwrite, sparse, controls, settings, c_calls, errors, containers,
        functions,
    )  # fmt: skip
    return [fact for part in parts for fact in part.FACTS]
