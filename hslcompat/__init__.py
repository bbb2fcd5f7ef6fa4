"""Incomplete Cholesky preconditioners, constrained least squares and adaptive CG.

The calls of HSL_MI28, HSL_MI30 and HSL_MI35 and their SciPy-style front are importable from here.
Elemental's LSE is `hslcompat.elemental`, ADP-CG is `hslcompat.adpcg`, and CXML's skyline solvers
are the package `cxmlcompat`.
"""

from hslcompat import _lazy

__version__ = "0.1.0"

_EXPORTS = {
    "fortran": ["FortranArray", "close_unit", "open_unit"],
    "mi28": [
        "mi28_control",
        "mi28_factorize",
        "mi28_finalise",
        "mi28_info",
        "mi28_keep",
        "mi28_precondition",
        "mi28_solve",
    ],
    "mi30": [
        "mi30_control",
        "mi30_factorize",
        "mi30_finalise",
        "mi30_info",
        "mi30_keep",
        "mi30_precondition",
        "mi30_solve",
    ],
    "mi35": [
        "mi35_check_matrix",
        "mi35_control",
        "mi35_factorize",
        "mi35_factorizeC",
        "mi35_factorizec",
        "mi35_finalise",
        "mi35_formC",
        "mi35_formc",
        "mi35_info",
        "mi35_keep",
        "mi35_precondition",
        "mi35_solve",
    ],
}
_SUBMODULES = ["adpcg", "elemental", "gallery", "io"]

__all__ = [name for names in _EXPORTS.values() for name in names]
__getattr__, __dir__ = _lazy.exports(__name__, _EXPORTS, _SUBMODULES)
