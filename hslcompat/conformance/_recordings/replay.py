"""Running the calls of a recording again. Each gets its recorded inputs."""

import warnings
from typing import Any

from hslcompat._base import units
from hslcompat._base.recording.reader import Recording
from hslcompat._base.recording.snapshot import Snapshot, raised
from hslcompat.conformance._recordings.comparison import (
    Agreement,
    compare_results,
    incompleteness,
    outcome,
)
from hslcompat.conformance._recordings.differences import Matcher
from hslcompat.conformance._recordings.routines import KnownRoutine, interpreting, routine_of


def replay(recording: Recording, rtol: float | None = None) -> Agreement:
    """Compare what a recording's calls gave with what they give now.

    A call that raised an exception is skipped, since the objects that caused it are not recorded.
    """
    agreement, matcher = Agreement(), Matcher(rtol)
    for call in recording.calls:
        routine = routine_of(recording, call)
        if call.after is None:
            continue
        with interpreting(call, recording):
            extents, before = routine.extents, call.before
            given = None if "exception" in call.after else extents.arguments(before, call.after)
            if given is None:
                agreement.skipped += 1
                continue
            matcher.start_call(call.number, None, extents.is_single(before))
            then = outcome(extents, before, call.after)
            now = outcome(extents, before, _run(routine, given, before))
            agreement.divergence = compare_results(matcher, call, then, now)
        if agreement.divergence:
            return agreement
        agreement.agreed += 1
    agreement.is_exact, agreement.drift = matcher.is_exact, matcher.closeness.largest_gap
    agreement.incomplete = incompleteness(recording)
    if not (agreement.agreed or agreement.incomplete):
        agreement.incomplete = f"{recording.folder} holds no call that can be run again"
    return agreement


def _run(routine: KnownRoutine, given: dict[str, Any], before: Snapshot) -> Snapshot:
    silent = units.redirected(lambda: routine.function(**given), lambda unit, line: None)
    try:
        with warnings.catch_warnings(action="ignore"):
            result = silent()
    except (TypeError, ValueError) as error:
        return raised(error)
    return routine.extents.coming_out(given, before, result)
