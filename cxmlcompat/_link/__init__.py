"""The skyline routines for unchanged Fortran drivers, on the bridge of `hslcompat._link`."""

from hslcompat import _lazy

# A running program imports this package too, and has no use for the generator.
__getattr__, __dir__, __all__ = _lazy.exports(__name__, __file__)
