"""What a command writes: reports, and files that appear whole or not at all."""

import gzip
import io
import json
import math
import os
import shutil
import sys
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hslcompat._tools.cli.failure import CommandError, Exit


def print_report(report: Mapping[str, Any], as_json: bool) -> None:
    """Print one JSON object, or one aligned line a fact."""
    if as_json:
        text = json.dumps({name: _plain(value) for name, value in report.items()}, indent=2)
    else:
        width = max(map(len, report))
        text = "\n".join(
            f"{name.replace('_', ' '):{width}}  {_readable(value)}"
            for name, value in report.items()
            if value not in (None, "")
        )
    print_text(text)


def printable(line: str) -> str:
    """Escape each character that a terminal would obey."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


def print_text(text: str) -> None:
    """Print lines that may hold a user's text."""
    shown = "\n".join(map(printable, text.split("\n")))
    encoding = sys.stdout.encoding or "utf-8"  # which may lack a letter of a title or a file name
    print(shown.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _readable(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format(value, "," if isinstance(value, int) else ".3g")
    return str(value)


def check_destinations(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before the work is done, a file that cannot be written or would destroy another."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in outputs:
        target = Path(os.path.realpath(path))
        if str(target) in taken:
            raise CommandError(Exit.USAGE, f"{path} is named twice, and would be overwritten")
        taken.add(str(target))
        if target.is_dir():
            raise _unwritable(path, "it is a folder")
        if not _is_stream(path) and not os.access(target.parent, os.W_OK | os.X_OK):
            raise _unwritable(path, "its folder is missing or read-only")


def _unwritable(path: Path, cause: object) -> CommandError:
    return CommandError(Exit.ENVIRONMENT, f"cannot write {path}: {cause}")


def _is_stream(path: Path) -> bool:
    """Tell a pipe or a device, which must be written and not replaced."""
    return path.exists() and not path.is_file()


def write_whole(path: Path, content: bytes) -> None:
    """Write a file beside its destination, then give it that name."""
    try:
        if _is_stream(path):
            path.write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise _unwritable(path, error.strerror) from error


def _replace(target: Path, content: bytes) -> None:
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with open(partial, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    finally:
        partial.unlink(missing_ok=True)


def write_solution(path: Path, x: Any) -> None:
    """Write the columns of x as a Matrix Market array, compressed if the name ends in .gz."""
    import scipy.io

    text = io.BytesIO()
    scipy.io.mmwrite(text, x, symmetry="general")
    content = text.getvalue()
    write_whole(path, gzip.compress(content) if path.suffix == ".gz" else content)
