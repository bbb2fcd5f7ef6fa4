"""Writing files under a prefix without touching any that we did not write.

The manifest lists our files with digests of their contents. A file counts as ours only while it
still has one of them, so one that the user has edited or replaced is safe too.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from hslcompat._base.build import BuildError

MANIFEST = "share/hslcompat/installed.json"
_FORMAT = 1


class Link(NamedTuple):
    target: str


Content = bytes | Link
Digests = dict[str, list[str]]


def write_files(prefix: Path, files: Mapping[str, Content]) -> None:
    """Install `files`, and remove those of an earlier installation that are not among them."""
    try:
        _write_files(prefix, files)
    except OSError as error:
        raise BuildError(
            f"cannot install in {prefix}: {error.strerror}: {error.filename}"
        ) from error


def _write_files(prefix: Path, files: Mapping[str, Content]) -> None:
    old, new = _read(prefix / MANIFEST), {name: [_digest(item)] for name, item in files.items()}
    either = {name: [*old.get(name, []), *new.get(name, [])] for name in old | new}
    present = {name: _digest_of(prefix / name) for name in either}
    # A stranger's file that equals ours is not adopted, since a later release would replace it.
    foreign = [name for name in new if present[name] and present[name] not in old.get(name, [])]
    if foreign:
        raise BuildError(
            f"nothing was installed, because {prefix} has files that this command did not write: "
            f"{', '.join(foreign)}. Move them away, or choose another prefix"
        )
    _record(prefix, either)  # so that a run that is cut short can be repeated
    for name, content in files.items():
        if present[name] not in new[name]:
            _replace(prefix / name, content)
    for name in old.keys() - new.keys():
        if present[name] in old[name]:
            (prefix / name).unlink()
    _record(prefix, new)


def _digest(content: Content) -> str:
    if isinstance(content, Link):
        return f"link to {content.target}"
    return hashlib.sha256(content).hexdigest()


def _digest_of(path: Path) -> str | None:
    if path.is_symlink():
        return _digest(Link(os.readlink(path)))
    if path.is_file():
        return _digest(path.read_bytes())
    return "no file" if path.exists() else None


def _read(path: Path) -> Digests:
    if not os.path.lexists(path):
        return {}
    try:
        stored = json.loads(path.read_bytes())
        version, files = stored["format"], stored["files"]
        if version == _FORMAT:
            return {name: [*files[name]] for name in files if _is_inside(name)}
    except (ValueError, KeyError, TypeError) as error:
        raise BuildError(f"{path} is not a list of files that this command wrote") from error
    raise BuildError(f"{path} has format {version}; upgrade hslcompat to install over it")


def _is_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def _record(prefix: Path, digests: Digests) -> None:
    _replace(
        prefix / MANIFEST, json.dumps({"format": _FORMAT, "files": digests}, indent=1).encode()
    )


def _replace(path: Path, content: Content) -> None:
    """Rename a new file into place, so that a running program keeps the library that it loaded."""
    path.parent.mkdir(parents=True, exist_ok=True)
    new = path.with_name(f".{path.name}.{os.urandom(6).hex()}")
    try:
        if isinstance(content, Link):
            new.symlink_to(content.target)
        else:
            new.write_bytes(content)
        new.replace(path)
    finally:
        new.unlink(missing_ok=True)
