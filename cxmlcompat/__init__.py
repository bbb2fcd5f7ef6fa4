"""CXML's skyline solvers: DSSKY* for symmetric matrices, and DUSKY* for unsymmetric ones.

Each routine takes the Fortran arguments in their order, and returns IERROR. `Skyline` converts
from and to scipy.sparse, and `IParam` and `RParam` name the slots of the parameter arrays.
"""

from hslcompat import _lazy

_EXPORTS = {
    "symmetric": [name for job in "nfscrdx" for name in (f"dssky{job}", f"DSSKY{job.upper()}")],
    "unsymmetric": [name for job in "nfscrdx" for name in (f"dusky{job}", f"DUSKY{job.upper()}")],
    "params": ["IParam", "RParam"],
    "errors": ["IError"],
    "storage": ["Skyline"],
    "_kernels.choice": ["backend", "set_backend"],
}

__all__ = [name for names in _EXPORTS.values() for name in names]
__getattr__, __dir__ = _lazy.exports(__name__, _EXPORTS)
