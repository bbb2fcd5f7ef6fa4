"""Limited-memory incomplete LDL' factorization: the engine of MI28, MI30, MI35 and the front.

A matrix (`LowerTriangle` or `NormalMatrix`) goes through `find_order`, `find_scaling` and
`prepare`. `factorize` then repeats the sweep with growing shifts until there is no breakdown, and
returns a `Factor`. Pointers are int64 and indices int32, 0-based everywhere but in the factor.
"""

from hslcompat._ichol.arrays import Columns
from hslcompat._ichol.attempt import memory
from hslcompat._ichol.factor import (
    BACKWARD,
    DEFINITE_FORWARD,
    DEFINITE_INVERSE,
    FORWARD,
    INVERSE,
    Factor,
    Operation,
)
from hslcompat._ichol.lower import LowerTriangle
from hslcompat._ichol.normal import NormalMatrix
from hslcompat._ichol.options import Options, RangeError
from hslcompat._ichol.problem import Matrix, Problem, find_order, find_scaling, prepare
from hslcompat._ichol.shifts import Result, factorize

__all__ = [
    "BACKWARD",
    "DEFINITE_FORWARD",
    "DEFINITE_INVERSE",
    "FORWARD",
    "INVERSE",
    "Columns",
    "Factor",
    "LowerTriangle",
    "Matrix",
    "NormalMatrix",
    "Operation",
    "Options",
    "Problem",
    "RangeError",
    "Result",
    "factorize",
    "find_order",
    "find_scaling",
    "memory",
    "prepare",
]
