"""ADP-CG: preconditioned CG for a sequence of systems, which decides when to factor again."""

from hslcompat._base.pickles import pin
from hslcompat.adpcg._legacy import (
    CG_ERR,
    CG_OK,
    CG_PRECOND_CHOL,
    CG_PRECOND_DIAG,
    CG_STATUS_DIRECT,
    CG_STATUS_FAILED,
    CG_STATUS_MAXITER,
    CG_STATUS_SOLVED,
    CG_STATUS_UNKNOWN,
    CGStats,
    adpcg,
    cg_alloc,
    cg_finish,
    cg_free,
    cg_getstats,
    cg_init,
    cg_register,
    cg_setparam,
    cg_solve,
    cg_start,
)
from hslcompat.adpcg._normal import NormalEquations
from hslcompat.adpcg._rules import Action, Round, Rule, Stats, Status
from hslcompat.adpcg._solver import AdaptiveCG, Result, StateError

__all__ = [
    "CG_ERR",
    "CG_OK",
    "CG_PRECOND_CHOL",
    "CG_PRECOND_DIAG",
    "CG_STATUS_DIRECT",
    "CG_STATUS_FAILED",
    "CG_STATUS_MAXITER",
    "CG_STATUS_SOLVED",
    "CG_STATUS_UNKNOWN",
    "Action",
    "AdaptiveCG",
    "NormalEquations",
    "Result",
    "Rule",
    "StateError",
    "Status",
    "adpcg",
    "cg_alloc",
    "cg_finish",
    "cg_free",
    "cg_getstats",
    "cg_init",
    "cg_register",
    "cg_setparam",
    "cg_solve",
    "cg_start",
]

pin(__name__, Action, CGStats, NormalEquations, Result, Round, Rule, StateError, Stats, Status)
