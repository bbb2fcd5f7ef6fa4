"""Elemental's equality-constrained least squares: dense and sparse, serial and on MPI ranks.

>>> import hslcompat.elemental as El
>>> El.LSE([[1, 0], [0, 1]], [[1, 1]], [3, 1], [6]).round(12)
array([4., 2.])
"""

from hslcompat._base import loading as _loading

__getattr__, __dir__, __all__ = _loading.attach_stub(__name__, __file__)
