"""Elemental's namespace `lse`."""

from hslcompat.elemental._overwrite import Overwrite

__all__ = ["Overwrite"]
