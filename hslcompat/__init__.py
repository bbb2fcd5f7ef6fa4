"""Incomplete Cholesky preconditioners, constrained least squares and adaptive CG.

The calls of HSL_MI28, HSL_MI30 and HSL_MI35 and their SciPy-style front are importable from here.
Elemental's LSE is `hslcompat.elemental`, ADP-CG is `hslcompat.adpcg`, and CXML's skyline solvers
are the package `cxmlcompat`.
"""

from hslcompat import _lazy

__version__ = "0.1.0"

_EXPORTS = {
    "fortran": ["FortranArray", "close_unit", "open_unit"],
}
_SUBMODULES = ["adpcg", "elemental", "gallery", "io"]

__all__ = [name for names in _EXPORTS.values() for name in names]
__getattr__, __dir__ = _lazy.exports(__name__, _EXPORTS, _SUBMODULES)
