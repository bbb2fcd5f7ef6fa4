"""Printing a report, for people or as JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

from hslcompat._tools.cli.terminal.text import printable


def print_report(report: Mapping[str, Any], as_json: bool) -> None:
    """Print one JSON object, or one aligned line a fact."""
    if as_json:
        text = json.dumps({name: _plain(value) for name, value in report.items()}, indent=2)
    else:
        width = max(map(len, report))
        text = "\n".join(
            f"{name.replace('_', ' '):{width}}  {_readable(value)}"
            for name, value in report.items()
            if value not in (None, "", [])
        )
    print(text, flush=True)


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _readable(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format(value, "," if isinstance(value, int) else ".3g")
    return printable("; ".join(value) if isinstance(value, list) else str(value))
