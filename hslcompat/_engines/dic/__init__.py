"""Diagonal incomplete Cholesky, the cheap factor: (D + L) inv(D) (D + L'), of which only D is new.

L is the part of the matrix's own lower triangle that makes an M-matrix: the negative entries that
join like unknowns, such as two displacements along one axis. Positive entries between like unknowns
go to the diagonal, and those between unlike ones are left out, both of which keep a matrix
definite. The fill is dropped, and the share omega of it is added to the diagonal (relaxed modified
IC). Any positive D gives a definite preconditioner, so the factorization cannot break down.

`survey` judges the matrix and `sequence` orders it. `layout` copies it, `pivots` computes D, and
`iteration` runs CG. Each `step` is two `sweeps`, which threads share as `wavefront` has planned.
"""

from hslcompat._engines.dic.factor import DicFactor, factorize
from hslcompat._engines.dic.iteration import cg
