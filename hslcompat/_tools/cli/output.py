"""The files that a command writes, which appear whole or not at all."""

import gzip
import io
import os
import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hslcompat._tools.cli.failure import CommandError, Exit


def check_destinations(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Refuse, before the work is done, a file that cannot be written or would destroy another."""
    taken = {os.path.realpath(path) for path in inputs}
    for path in outputs:
        target = Path(os.path.realpath(path))
        if str(target) in taken:
            raise CommandError(Exit.USAGE, f"{path} is named twice, and would be overwritten")
        taken.add(str(target))
        if os.path.isdir(target):
            raise _unwritable(path, "it is a folder")
        if not _is_stream(path) and not os.access(target.parent, os.W_OK | os.X_OK):
            raise _unwritable(path, "its folder is missing or read-only")


def _unwritable(path: Path, cause: object) -> CommandError:
    return CommandError(Exit.ENVIRONMENT, f"cannot write {path}: {cause}")


def _is_stream(path: Path) -> bool:
    """Tell a pipe or a device, which must be written and not replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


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
