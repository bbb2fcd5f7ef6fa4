"""Comparing two runs call by call, up to the first difference."""

from dataclasses import dataclass, field
from typing import Any

from hslcompat._base.recording.parts import Extents, Part
from hslcompat._base.recording.reader import RecordedCall, Recording
from hslcompat._base.recording.snapshot import Snapshot, count
from hslcompat.conformance._recordings.differences import Difference, Matcher
from hslcompat.conformance._recordings.routines import interpreting, routine_of
from hslcompat.conformance._recordings.slips import Slip, diagnose, is_of_single_size, latent_shifts

GOING_IN, COMING_OUT = "going in", "coming out"
_SMALL = (
    "the differences are of the size of single precision's rounding errors, which a float32 value "
    "or a Fortran constant without its D0 would cause"
)


@dataclass
class Divergence:
    """The first place where two runs differ.

    `differs` is `GOING_IN` or `COMING_OUT`, or says how the calls themselves differ. `values` has
    what each run holds there, and `others` names the other parts of the call that differ.
    """

    call: RecordedCall
    differs: str
    values: list[Any]
    difference: Difference | None = None
    slip: Slip | None = None
    others: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Agreement:
    """How a comparison ended.

    `agreed` calls were the same: bit for bit if `is_exact`, and with scaled differences of at most
    `drift` between their vectors. `incomplete` says why the runs cannot be called the same although
    no difference was found. A replay could not run `skipped` calls.
    """

    agreed: int = 0
    is_exact: bool = True
    drift: float = 0.0
    divergence: Divergence | None = None
    incomplete: str | None = None
    skipped: int = 0


def compare(first: Recording, second: Recording, rtol: float | None = None) -> Agreement:
    """Compare two recordings. By default the tolerance suits the precision of each call."""
    agreement, matcher = Agreement(), Matcher(rtol)
    for calls in zip(first.calls, second.calls, strict=False):
        agreement.divergence = _compare_calls(matcher, (first, second), calls)
        if agreement.divergence or any(call.after is None for call in calls):
            break
        agreement.agreed += 1
    else:
        agreement.divergence = _extra_call(first, second)
    agreement.is_exact, agreement.drift = matcher.is_exact, matcher.closeness.largest_gap
    if agreement.divergence:
        if not (agreement.divergence.difference or agreement.is_exact):
            agreement.divergence.notes.append("rounding errors may have tipped a stopping test")
        agreement.divergence.notes += _order_notes(first) + _order_notes(second)
    else:
        agreement.incomplete = incompleteness(first) or incompleteness(second)
    return agreement


def incompleteness(recording: Recording) -> str | None:
    if recording.cut_short:
        return f"{recording.folder} was cut short: {recording.cut_short}"
    if recording.has_other_process:
        return f"{recording.folder} lacks the calls of another process: give each its own folder"
    return None


def _order_notes(recording: Recording) -> list[str]:
    """Say why the calls of a recording may not line up with those of another."""
    threads = len({call.thread for call in recording.calls})
    notes = [f"{threads} threads made the calls in {recording.folder}, so their order may vary"]
    other = [f"{recording.folder} lacks the calls of another process"]
    return notes * (threads > 1) + other * recording.has_other_process


def _extra_call(first: Recording, second: Recording) -> Divergence | None:
    """Find the call that one run made after the other had ended."""
    shorter, longer = sorted((first, second), key=lambda recording: len(recording.calls))
    made = len(shorter.calls)
    if made == len(longer.calls) or shorter.cut_short:
        return None
    routine_of(longer, longer.calls[made])
    totals = [len(first.calls), len(second.calls)]
    return Divergence(longer.calls[made], "in the number of calls", totals)


def _compare_calls(
    matcher: Matcher, recordings: tuple[Recording, ...], calls: tuple[RecordedCall, ...]
) -> Divergence | None:
    call, other = calls
    extents, _ = (routine_of(*pair).extents for pair in zip(recordings, calls, strict=True))
    if call.routine != other.routine:
        return Divergence(call, "in the routine", [call.routine, other.routine])
    with interpreting(call, *recordings):
        inputs = extents.parts(call.before), extents.parts(other.before)
        stream = call.routine, count(call.before.get("job", call.before.get("trans")))
        matcher.start_call(
            call.number, stream, all(extents.is_single(side.before) for side in calls)
        )
        if found := matcher.differences(*inputs, going_in=True) or latent_shifts(*inputs):
            snapshots = call.before, other.before
            chosen, slip = diagnose(found, snapshots, inputs, matcher.closeness.rtol)
            divergence = _divergence(call, GOING_IN, chosen, found)
            divergence.slip = slip
            if not slip:
                divergence.notes += _drift_notes(matcher) or [_SMALL] * is_of_single_size(chosen)
            return divergence
        if call.after is None or other.after is None:
            return None
        outputs = [outcome(extents, side.before, side.after or {}) for side in calls]
        return compare_results(matcher, call, *outputs)


def outcome(extents: Extents, before: Snapshot, after: Snapshot) -> list[Part]:
    """List the parts coming out. The first is the exception, if there was one."""
    if "exception" in after:
        return [Part("the exception", "", f"{after['exception']}: {after['message']}")]
    return [Part("the exception", "", "none"), *extents.parts(before, after)]


def compare_results(
    matcher: Matcher, call: RecordedCall, first: list[Part], second: list[Part]
) -> Divergence | None:
    """Compare what two calls gave, after inputs that count as the same."""
    found = matcher.differences(first, second, going_in=False) or _unmatched(first, second)
    if not found:
        return None
    divergence = _divergence(call, COMING_OUT, found[0], found)
    if tolerated := matcher.tolerated:
        x, y = tolerated.shown()
        divergence.notes.append(
            f"the inputs were within the tolerance, but not equal: {tolerated.label} was {x!r} "
            f"and {y!r}"
        )
    divergence.notes += _drift_notes(matcher)
    return divergence


def _unmatched(first: list[Part], second: list[Part]) -> list[Difference]:
    """Find the results that only one call has."""
    ours, theirs = ({part.name: part for part in parts} for parts in (first, second))
    return [
        Difference(ours.get(name, Part(name, "", None)), theirs.get(name, Part(name, "", None)))
        for name in sorted(ours.keys() ^ theirs.keys())
    ]


def _divergence(
    call: RecordedCall, differs: str, chosen: Difference, found: list[Difference]
) -> Divergence:
    others = [difference.label for difference in found if difference is not chosen]
    return Divergence(call, differs, chosen.shown(), chosen, others=others)


def _drift_notes(matcher: Matcher) -> list[str]:
    since = matcher.closeness.drifting_since
    if since is None:
        return []
    return [
        f"the runs have drifted apart step by step since call {since}, as they do when an "
        "iteration magnifies rounding errors, so this may be no slip"
    ]
