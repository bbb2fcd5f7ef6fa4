"""Linking unchanged Fortran drivers.

`flags` generates Fortran routines from the Python signatures and types (`hsl_source`, `source`) and
compiles them with the bridge of native/link (`library`). When the program runs, the bridge starts
Python, finds a handler for each routine (`runtime`, `hsl_calls`) and passes it views of the
arguments (`protocol`). `cxmlcompat._link` does the same for the skyline routines.
"""

from hslcompat import _lazy

# A running program imports this package too, and has no use for the generator.
__getattr__, __dir__, __all__ = _lazy.exports(__name__, __file__)
