"""Symmetric scalings.

Each takes a finite lower triangle by columns, ``(n, ptr, row, val)``, 0-based and without
duplicates, and returns the positive float64 vector s that scales A to diag(s) A diag(s).
"""

from hslcompat._scaling.assignment import HugeScalingError, StructurallySingularError, matching
from hslcompat._scaling.norms import diagonal, equilibrate, equilibrate_with, l2

__all__ = [
    "HugeScalingError",
    "StructurallySingularError",
    "diagonal",
    "equilibrate",
    "equilibrate_with",
    "l2",
    "matching",
]
