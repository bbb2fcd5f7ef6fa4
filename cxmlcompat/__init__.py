"""CXML's skyline solvers: DSSKY* for symmetric matrices, and DUSKY* for unsymmetric ones.

Each routine takes the Fortran arguments in their order, and returns IERROR. `Skyline` converts
from and to scipy.sparse, and `IParam` and `RParam` name the slots of the parameter arrays.
"""

from hslcompat._base import loading as _loading

__getattr__, __dir__, __all__ = _loading.attach_stub(__name__, __file__)
