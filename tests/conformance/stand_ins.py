"""Modules that are this package with one thing wrong, and the facts that fail on a module."""

import functools
import importlib
from types import SimpleNamespace

from hslcompat.conformance import _declarations as declared, facts
from hslcompat.conformance._fact import HOLDS, judge
from hslcompat.conformance._implementation import HOMES, Implementation


def stand_in(family, **replacements):
    """A replacement of None takes the name away."""
    home = importlib.import_module(HOMES[family])
    units = importlib.import_module("hslcompat.fortran")
    names = {name: getattr(module, name) for module in (home, units) for name in module.__all__}
    kept = {
        name: value
        for name, value in names.items()
        if name.lower() not in map(str.lower, replacements)
    }
    return SimpleNamespace(**kept, **{k: v for k, v in replacements.items() if v is not None})


def verdicts(module, family):
    """Those of the facts that do not hold, by id."""
    found = {fact.id: judge(fact, Implementation(module, family)) for fact in facts(family)}
    return {name: verdict for name, verdict in found.items() if verdict.status != "holds"}


def statuses(module, family):
    return {name: verdict.status for name, verdict in verdicts(module, family).items()}


class StandIns:
    """Modules that have the public names of one of ours, but for some changes."""

    def __init__(self, module, family):
        self.names = {name: getattr(module, name) for name in module.__all__}
        self.family = family
        self.facts = {fact.id.partition(".")[2]: fact for fact in facts(family)}

    @functools.cached_property
    def names_used(self):
        """The names that each probe looks up. A change to any other cannot reach it."""
        used = {}
        for key, fact in self.facts.items():
            seen = used[key] = set()

            def look_up(_, name, seen=seen):
                seen.add(name)
                return getattr(SimpleNamespace(**self.names), name)

            spy = type("Spy", (), {"__getattr__": look_up})()
            assert judge(fact, Implementation(spy, self.family)).status == HOLDS, key
        return used

    def verdicts(self, changes):
        """The status of each fact that no longer holds. A change to None removes the name."""
        names = {name: value for name, value in (self.names | changes).items() if value is not None}
        implementation = Implementation(SimpleNamespace(**names), self.family)
        reached = [key for key, used in self.names_used.items() if used & changes.keys()]
        statuses = {key: judge(self.facts[key], implementation).status for key in reached}
        return {key: status for key, status in statuses.items() if status != HOLDS}


def with_skyline_default(routine, slot, value):
    """The routine, as a library with another default would behave."""
    real, slots = getattr(importlib.import_module("cxmlcompat"), routine), declared.slots(routine)

    def call(*arguments):
        arrays = dict(zip(declared.required(routine), arguments, strict=True))
        if arrays["iparam"][6] != 0:
            return real(*arguments)
        for name, default in (declared.SLOT_DEFAULTS | {slot: value}).items():
            if name in slots:
                arrays[slots[name][0]][slots[name][1] - 1] = default
        arrays["iparam"][6] = 1
        flag = real(*arguments)
        arrays["iparam"][6] = 0
        return flag

    return call
