"""ADP-CG: preconditioned CG for a sequence of systems, which decides when to factor again."""

from hslcompat._base import loading as _loading

__getattr__, __dir__, _names = _loading.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("CGStats", "Round", "Stats")]
