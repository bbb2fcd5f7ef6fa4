"""Symmetric scalings.

Each takes a finite lower triangle by columns, ``(n, ptr, row, val)``, 0-based and without
duplicates, and returns the positive float64 vector s that scales A to diag(s) A diag(s).
"""

from hslcompat._engines.scaling.assignment import (
    HugeScalingError,
    StructurallySingularError,
    matching,
)
from hslcompat._engines.scaling.norms import diagonal, equilibrate, equilibrate_with, l2
from hslcompat._engines.scaling.saddle import schur
