"""The arguments of `compare` and `replay`."""

from hslcompat._tools.cli.command import Command


def add_recording_commands(command: Command) -> None:
    """Add `compare` and `replay`."""
