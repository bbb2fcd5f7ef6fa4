"""Limited-memory incomplete LDL' factorization: the engine of MI28, MI30, MI35 and `ichol`.

A matrix (`LowerTriangle` or `NormalMatrix`) goes through `find_order`, `find_scaling` and
`prepare`. `factorize` then repeats the sweep with growing shifts until there is no breakdown.
Pointers are int64 and indices int32, 0-based everywhere but in the `IncompleteFactor`.
"""

from hslcompat._engines.errors import RangeError
from hslcompat._engines.ichol.attempt import memory
from hslcompat._engines.ichol.factor import (
    BACKWARD,
    DEFINITE_FORWARD,
    DEFINITE_INVERSE,
    FORWARD,
    INVERSE,
    IncompleteFactor,
    Operation,
)
from hslcompat._engines.ichol.lower import LowerTriangle
from hslcompat._engines.ichol.options import IcholOptions
from hslcompat._engines.ichol.preparation import (
    OrderedMatrix,
    SymmetricMatrix,
    find_order,
    find_scaling,
    prepare,
)
from hslcompat._engines.ichol.shifts import ShiftedFactor, factorize
from hslcompat._engines.normal.matrix import NormalMatrix
