"""`conform`: the verdict on each fact, as a report and an exit code."""

import argparse
import contextlib
import json
import signal
import sys
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator

from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat._tools.cli.terminal.progress import progress
from hslcompat.conformance import Fact, facts
from hslcompat.conformance._fact import DIFFERS, HOLDS, OURS, UNTESTED, Verdict
from hslcompat.conformance._supervisor import TIMEOUT, Supervisor

Findings = list[tuple[Fact, Verdict]]
_WIDTH = 100
_CAVEAT = """
Some probes rest on our reading of a page, or on calls of ours. If this is an original library,
see "What the probes assume" in the manual before you take a difference for its fault."""


def conform(arguments: argparse.Namespace) -> Exit:
    families = dict.fromkeys(arguments.family or arguments.families)
    chosen = [fact for family in families for fact in facts(family)]
    timeout = arguments.timeout or TIMEOUT
    try:
        with _orderly_end(), Supervisor(arguments.module, arguments.against, timeout) as supervisor:
            findings = _probe(supervisor, chosen)
            if all(verdict.status == UNTESTED for _, verdict in findings):
                _explain_absence(supervisor, findings[0][1].observed)
    except ImportError as error:
        raise CommandError.of_lines(Exit.BAD_INPUT, str(error)) from error
    print(_as_json(findings) if arguments.json else "\n".join(_report(findings)))
    return Exit.DIFFERENT if any(_is_failure(*finding) for finding in findings) else Exit.DONE


@contextlib.contextmanager
def _orderly_end() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, so that the worker and its folder go too."""
    previous = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _probe(supervisor: Supervisor, chosen: list[Fact]) -> Findings:
    findings = []
    with progress("starting") as status:
        for count, fact in enumerate(chosen, 1):
            status.step = f"fact {count} of {len(chosen)}, {fact.id}"
            findings.append((fact, supervisor.verdict(fact)))
    return findings


def _explain_absence(supervisor: Supervisor, reason: str) -> None:
    """A library may lack a family. One that lacks them all is a wrong name or a wrong path."""
    if all(supervisor.verdict(fact).status == UNTESTED for fact in facts()):
        raise CommandError(Exit.BAD_INPUT, f"no fact of any family can be tested: {reason}")
    print("warning: none of the chosen facts could be tested", file=sys.stderr)


def _is_failure(fact: Fact, verdict: Verdict) -> bool:
    return verdict.status == DIFFERS and fact.mark != OURS


def _as_json(findings: Findings) -> str:
    """One fact a line, so that two reports can be compared with diff."""
    rows = [
        {"id": fact.id, "family": fact.family, "mark": fact.mark, "expected": fact.expected}
        | {"observed": verdict.observed, "status": verdict.status}
        for fact, verdict in findings
    ]
    return '{"facts": [\n' + ",\n".join(map(json.dumps, rows)) + "\n]}"


def _report(findings: Findings) -> Iterator[str]:
    """What matters most comes last, where a terminal leaves it in view."""
    yield from _untested(findings)
    differing = [finding for finding in findings if finding[1].status == DIFFERS]
    for fact, verdict in sorted(differing, key=lambda finding: _is_failure(*finding)):
        yield f"{fact.id} differs ({fact.mark})"
        yield _indented(fact.sentence)
        yield _indented(f"expected: {_brief(fact.expected)}")
        yield _indented(f"observed: {_brief(verdict.observed)}")
        yield ""
    yield from _summary(findings)


def _untested(findings: Findings) -> Iterator[str]:
    by_reason = defaultdict(list)
    for fact, verdict in findings:
        if verdict.status == UNTESTED:
            by_reason[verdict.observed].append(fact.id)
    for reason, ids in by_reason.items():
        more = f" and {len(ids) - 1} more" if len(ids) > 1 else ""
        yield f"untested: {ids[0]}{more}\n{_indented(reason)}"
    if by_reason:
        yield ""


def _summary(findings: Findings) -> Iterator[str]:
    counts = Counter((fact.family, verdict.status) for fact, verdict in findings)
    statuses = HOLDS, DIFFERS, UNTESTED
    yield "family" + "".join(f"{status:>10}" for status in statuses)
    for family in dict.fromkeys(fact.family for fact, _ in findings):
        yield f"{family:6}" + "".join(f"{counts[family, status]:10}" for status in statuses)
    totals = Counter(verdict.status for _, verdict in findings)
    yield f"{'all':6}" + "".join(f"{totals[status]:10}" for status in statuses)
    failures = sum(_is_failure(*finding) for finding in findings)
    yield f"\ndocumented or declared facts that differ: {failures}"
    yield f"facts of ours that differ, which is no failure: {totals[DIFFERS] - failures}"
    if failures:
        yield _CAVEAT


def _indented(text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent="    ", subsequent_indent="      ", max_lines=6
    )


def _brief(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
