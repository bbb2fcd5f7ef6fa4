# The public names. Type checkers read this file, and so does the lazy loader in `__init__.py`.

from . import (
    adpcg as adpcg,
    conformance as conformance,
    elemental as elemental,
    gallery as gallery,
    io as io,
)
from .fortran import FortranArray as FortranArray, close_unit as close_unit, open_unit as open_unit
from .mi28 import (
    mi28_control as mi28_control,
    mi28_factorize as mi28_factorize,
    mi28_finalise as mi28_finalise,
    mi28_info as mi28_info,
    mi28_keep as mi28_keep,
    mi28_precondition as mi28_precondition,
    mi28_solve as mi28_solve,
)
from .mi30 import (
    mi30_control as mi30_control,
    mi30_factorize as mi30_factorize,
    mi30_finalise as mi30_finalise,
    mi30_info as mi30_info,
    mi30_keep as mi30_keep,
    mi30_precondition as mi30_precondition,
    mi30_solve as mi30_solve,
)
from .mi35 import (
    mi35_check_matrix as mi35_check_matrix,
    mi35_control as mi35_control,
    mi35_factorize as mi35_factorize,
    mi35_factorizeC as mi35_factorizeC,
    mi35_factorizec as mi35_factorizec,
    mi35_finalise as mi35_finalise,
    mi35_formC as mi35_formC,
    mi35_formc as mi35_formc,
    mi35_info as mi35_info,
    mi35_keep as mi35_keep,
    mi35_precondition as mi35_precondition,
    mi35_solve as mi35_solve,
)
from .operators import (
    IncompleteCholesky as IncompleteCholesky,
    ichol as ichol,
    ichol_normal as ichol_normal,
    ichol_saddle as ichol_saddle,
)
from .solvers import (
    ConvergenceError as ConvergenceError,
    Solution as Solution,
    lstsq as lstsq,
    solve as solve,
    solve_saddle as solve_saddle,
)

__version__: str
