"""The facts, written from the originals' pages and declarations, and never read from our code."""

import functools
import importlib

from hslcompat.conformance._declarations import FORTRAN_FAMILIES, HSL_FAMILIES
from hslcompat.conformance._fact import Fact
from hslcompat.conformance._implementation import FAMILIES


@functools.cache
def family_facts(family: str) -> tuple[Fact, ...]:
    """Only the package that holds this family's facts is imported."""
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    if family in FORTRAN_FAMILIES:
        package = "hsl" if family in HSL_FAMILIES else "skyline"
        return tuple(importlib.import_module(f"{__name__}.{package}").facts(family))
    return tuple(importlib.import_module(f"{__name__}.{family}").facts())


def facts(family: str | None = None) -> list[Fact]:
    """List every default, slot, flag and documented behaviour, or those of one family.

    Parameters
    ----------
    family : {"mi28", "mi30", "mi35", "dssky", "dusky", "lse", "adpcg"}, optional

    Examples
    --------
    >>> tau1 = next(fact for fact in facts("mi35") if fact.id == "mi35.control.tau1")
    >>> tau1.mark, tau1.expected, tau1.probe()
    ('declared', 0.001, 0.001)
    """
    return [
        fact for name in (FAMILIES if family is None else [family]) for fact in family_facts(name)
    ]
