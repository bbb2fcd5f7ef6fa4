"""Incomplete Cholesky preconditioners, constrained least squares and adaptive CG.

The calls of HSL_MI28, HSL_MI30 and HSL_MI35, and the SciPy-style calls on them, are importable from
here. Elemental's LSE is `hslcompat.elemental`, ADP-CG is `hslcompat.adpcg`, and CXML's skyline
solvers are the package `cxmlcompat`. `hslcompat.conformance` lists what all four are known to do.
"""

from hslcompat import _stable_names
from hslcompat._base import loading as _loading

__version__ = "0.1.0"

__getattr__, _, _names = _loading.attach_stub(__name__, __file__)
# A star import must neither load the other families nor hide the standard library's `io`.
_SUBPACKAGES = ("adpcg", "conformance", "elemental", "gallery", "io")
__all__ = [name for name in _names if name not in _SUBPACKAGES]


def __dir__() -> list[str]:
    return sorted({*globals(), *_names})


_stable_names.install()
