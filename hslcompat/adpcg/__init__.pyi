# The public names, and three records that pickles name. The lazy loader reads this file too.

from ._legacy import (
    CG_ERR as CG_ERR,
    CG_OK as CG_OK,
    CG_PRECOND_CHOL as CG_PRECOND_CHOL,
    CG_PRECOND_DIAG as CG_PRECOND_DIAG,
    CG_STATUS_DIRECT as CG_STATUS_DIRECT,
    CG_STATUS_FAILED as CG_STATUS_FAILED,
    CG_STATUS_MAXITER as CG_STATUS_MAXITER,
    CG_STATUS_SOLVED as CG_STATUS_SOLVED,
    CG_STATUS_UNKNOWN as CG_STATUS_UNKNOWN,
    CGStats as CGStats,
    adpcg as adpcg,
    cg_alloc as cg_alloc,
    cg_finish as cg_finish,
    cg_free as cg_free,
    cg_getstats as cg_getstats,
    cg_init as cg_init,
    cg_register as cg_register,
    cg_setparam as cg_setparam,
    cg_solve as cg_solve,
    cg_start as cg_start,
)
from ._normal import NormalEquations as NormalEquations
from ._rules import Action as Action, Round as Round, Rule as Rule, Stats as Stats, Status as Status
from ._solver import AdaptiveCG as AdaptiveCG, Result as Result, StateError as StateError
