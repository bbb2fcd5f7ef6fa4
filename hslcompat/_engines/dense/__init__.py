"""Dense factorizations and products, in calls of BLAS and LAPACK that are each soon over.

Python handles a signal only between two calls. Matrices are views with `routines.is_column_major`
layout, all of one type, and results overwrite them.
"""

from hslcompat._engines.dense.orthogonal import (
    column_major,
    qr,
    reduce_tall,
    right_singular,
    rotate,
    triangle,
)
from hslcompat._engines.dense.products import add_product, add_square, solve_triangle
from hslcompat._engines.dense.routines import is_column_major
from hslcompat._engines.dense.symmetric import bunch_kaufman, cholesky, inverse_magnitudes
