"""`compare` and `replay`."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

import hslcompat
from hslcompat._base.recording.reader import Recording, RecordingError
from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat._tools.cli.terminal.progress import progress
from hslcompat._tools.cli.terminal.report import print_report
from hslcompat.conformance._recordings import comparison, replay as replaying
from hslcompat.conformance._recordings.comparison import Agreement, Divergence


def compare(arguments: argparse.Namespace) -> Exit:
    with _reading("comparing"):
        first, second = Recording(arguments.first), Recording(arguments.second)
        agreement = comparison.compare(first, second, arguments.rtol)
    runs = {"first": _title(first), "second": _title(second)}
    return _conclude(runs, agreement, arguments.json)


def replay(arguments: argparse.Namespace) -> Exit:
    with _reading("replaying"):
        recording = Recording(arguments.folder)
        agreement = replaying.replay(recording, arguments.rtol)
    runs = {"first": _title(recording), "second": f"the replay (release {hslcompat.__version__})"}
    return _conclude(runs, agreement, arguments.json)


@contextmanager
def _reading(activity: str) -> Iterator[None]:
    try:
        with progress(activity):
            yield
    except RecordingError as error:
        raise CommandError(Exit.BAD_INPUT, str(error)) from error


def _title(recording: Recording) -> str:
    return f"{recording.folder} ({recording.origin})"


def _conclude(runs: dict[str, str], agreement: Agreement, as_json: bool) -> Exit:
    """Print the report. `same` is null if a recording is incomplete and shows no difference."""
    divergence = agreement.divergence
    same = None if agreement.incomplete else divergence is None
    report: dict[str, Any] = {**runs, "same": same, "calls_that_agree": agreement.agreed}
    if agreement.skipped:
        report["calls_skipped"] = agreement.skipped
    if divergence:
        report |= _details(divergence, as_json)
    elif same:
        report |= {"bit_for_bit": agreement.is_exact, "largest_drift": agreement.drift or None}
    if agreement.incomplete:
        message = f"{agreement.incomplete}. No difference was found in what it holds"
        raise CommandError(Exit.BAD_INPUT, message, report)
    print_report(report, as_json)
    return Exit.DONE if same else Exit.DIFFERENT


def _details(divergence: Divergence, as_json: bool) -> dict[str, Any]:
    call, difference, slip = divergence.call, divergence.difference, divergence.slip
    marks = difference.marks if difference else None
    first, second = (_value(value, as_json) for value in divergence.values)
    return {
        "call": call.number,
        "routine": call.routine,
        "differs": divergence.differs,
        "argument": difference and difference.label,
        "slot": difference and difference.slot,
        "in_first": first,
        "in_second": second,
        "elements_that_differ": None if marks is None else int(np.count_nonzero(marks)),
        "slip": slip and slip.kind,
        "explanation": slip and slip.explanation,
        "also_different": divergence.others,
        "notes": divergence.notes,
    }


def _value(value: Any, as_json: bool) -> Any:
    """Keep every digit. JSON has no NaN or infinity, so they become text."""
    if as_json and not (isinstance(value, float) and not math.isfinite(value)):
        return value
    return f".{value}.".upper() if isinstance(value, bool) else str(value)
