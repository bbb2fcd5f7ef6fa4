"""ADP-CG: preconditioned CG for a sequence of systems, which decides when to factor again."""

import lazy_loader as _lazy_loader

__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("CGStats", "Round", "Stats")]
