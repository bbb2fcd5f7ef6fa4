"""Incomplete Cholesky preconditioners, constrained least squares and adaptive CG.

The calls of HSL_MI28, HSL_MI30 and HSL_MI35 and their SciPy-style front are importable from here.
Elemental's LSE is `hslcompat.elemental`, ADP-CG is `hslcompat.adpcg`, and CXML's skyline solvers
are the package `cxmlcompat`.
"""

from hslcompat import _lazy

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = _lazy.exports(__name__, __file__)
