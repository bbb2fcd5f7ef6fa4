# The public names. Type checkers read this file, and so does the lazy loader in `__init__.py`.

from . import lse as lse, mpi as mpi
from ._c_calls import (
    EL_ALLOC_ERROR as EL_ALLOC_ERROR,
    EL_ARG_ERROR as EL_ARG_ERROR,
    EL_ERROR as EL_ERROR,
    EL_LOGIC_ERROR as EL_LOGIC_ERROR,
    EL_OUT_OF_BOUNDS_ERROR as EL_OUT_OF_BOUNDS_ERROR,
    EL_RUNTIME_ERROR as EL_RUNTIME_ERROR,
    EL_SUCCESS as EL_SUCCESS,
    ElLSE_c as ElLSE_c,
    ElLSE_d as ElLSE_d,
    ElLSE_s as ElLSE_s,
    ElLSE_z as ElLSE_z,
    ElLSEDist_c as ElLSEDist_c,
    ElLSEDist_d as ElLSEDist_d,
    ElLSEDist_s as ElLSEDist_s,
    ElLSEDist_z as ElLSEDist_z,
    ElLSEDistSparse_c as ElLSEDistSparse_c,
    ElLSEDistSparse_d as ElLSEDistSparse_d,
    ElLSEDistSparse_s as ElLSEDistSparse_s,
    ElLSEDistSparse_z as ElLSEDistSparse_z,
    ElLSESparse_c as ElLSESparse_c,
    ElLSESparse_d as ElLSESparse_d,
    ElLSESparse_s as ElLSESparse_s,
    ElLSESparse_z as ElLSESparse_z,
    ElLSEXDistSparse_c as ElLSEXDistSparse_c,
    ElLSEXDistSparse_d as ElLSEXDistSparse_d,
    ElLSEXDistSparse_s as ElLSEXDistSparse_s,
    ElLSEXDistSparse_z as ElLSEXDistSparse_z,
    ElLSEXSparse_c as ElLSEXSparse_c,
    ElLSEXSparse_d as ElLSEXSparse_d,
    ElLSEXSparse_s as ElLSEXSparse_s,
    ElLSEXSparse_z as ElLSEXSparse_z,
)
from ._ctrl import (
    REG_SOLVE_FGMRES as REG_SOLVE_FGMRES,
    REG_SOLVE_LGMRES as REG_SOLVE_LGMRES,
    LeastSquaresCtrl_d as LeastSquaresCtrl_d,
    LeastSquaresCtrl_s as LeastSquaresCtrl_s,
    RegSolveCtrl_d as RegSolveCtrl_d,
    RegSolveCtrl_s as RegSolveCtrl_s,
    SQSDCtrl_d as SQSDCtrl_d,
    SQSDCtrl_s as SQSDCtrl_s,
)
from ._drivers import LSE as LSE
from ._functions import (
    Copy as Copy,
    Finalize as Finalize,
    FrobeniusNorm as FrobeniusNorm,
    Multiply as Multiply,
    Scale as Scale,
    Uniform as Uniform,
    VCat as VCat,
    Zeros as Zeros,
)
from ._least_squares import LeastSquares as LeastSquares
from ._matrices.containers import (
    DistMatrix as DistMatrix,
    DistMultiVec as DistMultiVec,
    DistSparseMatrix as DistSparseMatrix,
    Matrix as Matrix,
    SparseMatrix as SparseMatrix,
)
from ._matrices.tags import cTag as cTag, dTag as dTag, iTag as iTag, sTag as sTag, zTag as zTag
from ._output import Display as Display, Print as Print
from ._problem.orientation import ADJOINT as ADJOINT, NORMAL as NORMAL, TRANSPOSE as TRANSPOSE
