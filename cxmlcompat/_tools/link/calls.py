"""Serving a Fortran program's call of a skyline routine."""

import inspect
from typing import Any

import cxmlcompat
from hslcompat._tools.link import protocol


class SkylineRoutine:
    """A skyline routine. Its slots are its `inputs`: every argument but the last, IERROR."""

    family = "cxmlcompat"

    def __init__(self, name: str, precision: str = "double") -> None:
        self.name, self.precision = name, precision
        self._function = getattr(cxmlcompat, name)
        self.inputs = list(inspect.signature(self._function).parameters)[:-1]
        self.fingerprint = protocol.fingerprint(self.inputs)

    def call(self, *slots: Any) -> protocol.Results:
        return (self._function(*slots),)


def versions(name: str, precision: str) -> list[SkylineRoutine]:
    return [SkylineRoutine(name, precision)]
