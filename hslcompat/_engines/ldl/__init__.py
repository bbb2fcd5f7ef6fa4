"""Supernodal LDLᴴ without pivoting, for positive definite and quasi-definite sparse matrices.

>>> import numpy as np, scipy.sparse as sp
>>> K = sp.csc_array([[4.0, 1.0], [1.0, -2.0]])
>>> analyse(K).factorize(K).solve(np.array([5.0, -1.0]))
array([1., 1.])
"""

from hslcompat._engines.ldl.analysis import Analysis, analyse
from hslcompat._engines.ldl.factor import PivotError, SupernodalFactor
