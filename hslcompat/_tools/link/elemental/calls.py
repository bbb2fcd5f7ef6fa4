"""Serving a C program's call of a function of El.h.

The first slot is the buffer for an error's message, which is empty unless El.hpp wants the message
for an exception. The parameters follow. The one result is the `ElError`.
"""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

from hslcompat._base.arrays import Array
from hslcompat._tools.link import protocol
from hslcompat._tools.link.elemental import controls, handles, table
from hslcompat._tools.link.elemental.world import THE_WORLD
from hslcompat._tools.link.protocol import Results
from hslcompat.elemental._c_calls import EL_SUCCESS, error_code
from hslcompat.elemental._parallel.team import SERIAL
from hslcompat.elemental._problem.operands import team_among

_LAYOUTS = [handles.RECORD.names, *(controls.dtype_of(kind).descr for kind in controls.TYPES)]


class ElementalRoutine:
    family = "elemental"
    precision = "-"  # It is part of the name.

    def __init__(self, function: table.Function) -> None:
        self.name, self._function, self._parameters = function.name, function, function.parameters
        types = [parameter.c_type for parameter in self._parameters]
        self.fingerprint = protocol.fingerprint([types, _LAYOUTS])

    def call(self, buffer: Array, *slots: Any) -> Results:
        given = list(zip(self._parameters, slots, strict=True))
        found = [held for item, slot in given if item.is_handle and (held := handles.find(slot))]
        team = SERIAL
        try:
            for held in found:
                held.take_batch()
            grid = next((item.read(slot) for item, slot in given if item.is_grid), None)
            if grid or self._function.is_collective:
                team = grid.team if grid else team_among(*(held.matrix for held in found))
            if team.size > 1:
                THE_WORLD.require_running()
            with team.together():
                self._serve(
                    [grid if item.is_grid else item.read(slot) for item, slot in given], found
                )
        except Exception as error:
            self._report(error, buffer, is_repeat=team.rank > 0)
            return (error_code(error),)
        finally:
            for held in found:
                held.renew()
        return (EL_SUCCESS,)

    def _serve(self, values: list[Any], found: Sequence[handles.Held]) -> None:
        function = self._function
        place = values.pop(0 if function.output_comes_first else -1) if function.output else None
        answer = function.serve(*values)
        for held in found:  # In C, each rank hears at once of its own bad index.
            held.matrix._raise_refusal()
        if place is not None:
            place[0] = answer

    def _report(self, error: Exception, buffer: Array, is_repeat: bool) -> None:
        message = f"{self.name}: {str(error) or type(error).__name__}"
        if len(buffer):
            text = message.encode(errors="replace")[: len(buffer) - 1] + b"\0"
            buffer.data[: len(text)] = text
        elif not is_repeat:
            sys.stderr.write(message + "\n")


def versions(name: str, precision: str) -> Iterator[ElementalRoutine]:
    yield ElementalRoutine(table.functions()[name])
