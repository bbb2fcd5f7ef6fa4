"""The arguments of `compare` and `replay`."""

from pathlib import Path

from hslcompat._tools.cli.command import Command, add_json, positive

_HANDLERS = "hslcompat._tools.cli.verify.recordings"
_COMPARE = """\
The report names the call, the argument and the element, says whether it differs
going in or only coming out, and recognises the usual slips of a port. Parts of
arrays that are not in use do not count. Example:

  HSLCOMPAT_RECORD=old ./a.out
  HSLCOMPAT_RECORD=new python driver.py
  {name} compare old new"""
_REPLAY = """\
Each call gets its recorded inputs, and its results are compared with the
recorded ones. The driver is not needed, and nothing is written. Example:

  HSLCOMPAT_RECORD=old ./a.out
  {name} replay old"""
_EXITS = """exit codes:
  0  the same
  1  different
  2  a mistake in the command line
  3  a recording is missing, empty, damaged or from a later release, or it is
     cut short before any difference
  4  something is missing: memory, or the skyline kernel that was asked for"""


def add_recording_commands(command: Command) -> None:
    """Add `compare` and `replay`."""
    summary = "find the first difference between two recorded runs"
    details = _COMPARE.format(name=command.name)
    compare = command.add("compare", f"{_HANDLERS}:compare", summary, details, _EXITS)
    compare.add_argument("first", type=Path, metavar="DIR1", help="the recording of one run")
    compare.add_argument("second", type=Path, metavar="DIR2", help="the recording of the other")
    summary = "run the calls of a recording again, and compare the results"
    details = _REPLAY.format(name=command.name)
    replay = command.add("replay", f"{_HANDLERS}:replay", summary, details, _EXITS)
    replay.add_argument("folder", type=Path, metavar="DIR", help="the recording")
    for parser in (compare, replay):
        parser.add_argument(
            "--rtol",
            type=positive,
            metavar="TOL",
            help="relative tolerance (1e-10; single precision 1e-3)",
        )
        add_json(parser)
