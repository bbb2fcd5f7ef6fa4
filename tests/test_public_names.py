"""The public names and their arguments are pinned. A line of the list may grow, but never go."""

import importlib
import inspect
import pkgutil
import re
from enum import Enum
from pathlib import Path

import cxmlcompat
import hslcompat
from tests.support import ROOT

PINNED = Path(__file__).with_name("public_names.txt")


def exports():
    """Each public module with each name in its `__all__`."""
    for package in hslcompat, cxmlcompat:
        found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for path in [package.__name__, *(item.name for item in found if "._" not in item.name)]:
            module = importlib.import_module(path)
            yield from ((path, name, getattr(module, name)) for name in module.__all__)


def arguments(function):
    """The names in order, with "=" after one that is optional and "*" before one by keyword."""
    return ", ".join(
        "*" * (item.kind is item.KEYWORD_ONLY) + name + "=" * (item.default is not item.empty)
        for name, item in inspect.signature(function).parameters.items()
    )


def details(value):
    if isinstance(value, int):
        return f" = {value}"
    if inspect.isfunction(value):
        return f"({arguments(value)})"
    if not inspect.isclass(value):
        return ""
    if issubclass(value, Enum):
        return ": " + " ".join(value.__members__)
    ours = [kind for kind in value.__mro__ if kind.__module__.startswith(("hsl", "cxml"))]
    return ": " + " ".join(sorted({name for kind in ours for name in vars(kind) if name[0] != "_"}))


def listing():
    """An object is described under the first of its names."""
    lines, seen = [], set()
    for path, name, value in exports():
        repeated = callable(value) and value in seen
        lines.append(f"{path}.{name}{'' if repeated else details(value)}".rstrip(": "))
        seen.add(value)
    return sorted(lines)


def test_the_public_names_are_those_pinned():
    assert listing() == PINNED.read_text().splitlines()


def test_the_manual_has_every_public_name():
    """It gives a family of names that differ in type, case or package by one of its members."""
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md")).lower()
    stems = {re.sub(r"^mi\d\d|_[sdcz]$", "", name.lower()) for _, name, _ in exports()}
    assert [stem for stem in stems if stem not in manual] == []
