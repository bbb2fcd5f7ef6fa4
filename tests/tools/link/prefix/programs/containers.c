/* The containers of El.h on one rank, and the codes for what a caller can get wrong. */
#include <El.h>
#include <math.h>
#include <string.h>

#include "checks.h"

static void dense(void)
{
    ElMatrix_d A;
    ElInt ldim;
    double *buffer, *again, value, own[] = {1, 2, -1, 3, 4, -1};
    OK(ElMatrixCreate_d(&A));
    OK(ElZeros_d(A, 3, 2));
    OK(ElMatrixBuffer_d(A, &buffer));
    OK(ElMatrixLDim_d(A, &ldim));
    OK(ElMatrixSet_d(A, 2, 1, 5));
    OK(ElMatrixUpdate_d(A, 2, 1, 2));
    CHECK(ldim == 3 && buffer[5] == 7);
    OK(ElZeros_d(A, 3, 2));
    OK(ElMatrixBuffer_d(A, &again));
    CHECK(again == buffer && buffer[5] == 0);

    OK(ElZeros_d(A, 500, 500)); /* so large that freeing it would unmap it */
    OK(ElMatrixBuffer_d(A, &buffer));
    buffer[501] = 8;
    OK(ElMatrixAttach_d(A, 3, 3, buffer, 500));
    OK(ElMatrixAttach_d(A, 1, 1, buffer + 501, 500));
    OK(ElMatrixGet_d(A, 0, 0, &value));
    CHECK(value == 8);

    OK(ElMatrixAttach_d(A, 2, 2, own, 3));
    OK(ElMatrixLDim_d(A, &ldim));
    OK(ElMatrixGet_d(A, 1, 1, &value));
    OK(ElZeros_d(A, 2, 2));
    CHECK(ldim == 3 && value == 4 && own[4] == 0 && own[2] == -1);
    CHECK(ElMatrixResize_d(A, 3, 3) == EL_LOGIC_ERROR);
    CHECK(ElMatrixAttach_d(A, 2, 2, own, 1) == EL_LOGIC_ERROR);
    CHECK(ElMatrixAttach_d(A, 2, 2, NULL, 2) == EL_ARG_ERROR);
    CHECK(ElMatrixSet_d(A, 2, 0, 1) == EL_OUT_OF_BOUNDS_ERROR);
    CHECK(ElMatrixUpdate_d(A, 0, -1, 1) == EL_OUT_OF_BOUNDS_ERROR);
    CHECK(ElMatrixGet_d(A, -1, 0, &value) == EL_OUT_OF_BOUNDS_ERROR);
    CHECK(ElMatrixGet_d(A, 0, 0, NULL) == EL_ARG_ERROR);
    CHECK(ElMatrixBuffer_d(A, NULL) == EL_ARG_ERROR);
    CHECK(ElMatrixSet_s((ElMatrix_s)A, 0, 0, 1) == EL_ARG_ERROR);
    CHECK(ElMatrixCreate_d(NULL) == EL_ARG_ERROR);
    OK(ElMatrixAttach_d(A, 0, 2, NULL, 1));
    OK(ElMatrixDestroy_d(A));
    CHECK(ElMatrixHeight_d(A, &ldim) == EL_ARG_ERROR);
    CHECK(ElMatrixDestroy_d(A) == EL_ARG_ERROR);
    CHECK(ElMatrixHeight_d(NULL, &ldim) == EL_ARG_ERROR);
    OK(ElMatrixDestroy_d(NULL));

    OK(ElMatrixCreate_d(&A));
    CHECK(ElMatrixResize_d(A, -1, 1) == EL_LOGIC_ERROR);
    CHECK(ElZeros_d(A, 1 << 30, 1 << 29) == EL_ALLOC_ERROR);
    OK(ElMatrixHeight_d(A, &ldim));
    CHECK(ldim == 0);
    OK(ElMatrixDestroy_d(A));
}

static void sparse(void)
{
    ElSparseMatrix_z A;
    ElInt count, row, column;
    complex_double value;
    OK(ElSparseMatrixCreate_z(&A));
    OK(ElSparseMatrixResize_z(A, 4, 3));
    for (int k = 0; k < 10000; k++) /* several batches */
        ElSparseMatrixQueueUpdate_z(A, 3, 2 * (1 - k % 2), 1 + k % 2 * I);
    OK(ElSparseMatrixQueueUpdate_z(A, 1, 1, 7));
    CHECK(ElSparseMatrixQueueUpdate_z(A, 4, 1, 7) == EL_OUT_OF_BOUNDS_ERROR);
    CHECK(ElSparseMatrixNumEntries_z(A, &count) == EL_LOGIC_ERROR);
    OK(ElSparseMatrixProcessQueues_z(A));
    OK(ElSparseMatrixNumEntries_z(A, &count));
    OK(ElSparseMatrixRow_z(A, 1, &row));
    OK(ElSparseMatrixCol_z(A, 1, &column));
    OK(ElSparseMatrixValue_z(A, 1, &value));
    CHECK(count == 3 && row == 3 && column == 0 && value == 5000 + 5000 * I);
    CHECK(ElSparseMatrixRow_z(A, 3, &row) == EL_OUT_OF_BOUNDS_ERROR);
    OK(ElSparseMatrixQueueUpdate_z(A, 3, 2, 7));
    OK(ElSparseMatrixResize_z(A, 2, 2));
    OK(ElSparseMatrixNumEntries_z(A, &count));
    CHECK(count == 0);
    OK(ElSparseMatrixDestroy_z(A));
}

/* The point of the line x + y = 1 that is nearest to (3, 0), and then some bad problems. */
static void solving(void)
{
    double a[] = {1, 0, 0, 1}, b[] = {1, 1}, c[] = {3, 0}, d[] = {1}, x[2];
    ElMatrix_d M[5];
    for (int k = 0; k < 5; k++)
        OK(ElMatrixCreate_d(&M[k]));
    ElMatrixAttach_d(M[0], 2, 2, a, 2), ElMatrixAttach_d(M[1], 1, 2, b, 1);
    ElMatrixAttach_d(M[2], 2, 1, c, 2), ElMatrixAttach_d(M[3], 1, 1, d, 1);
    ElMatrixAttach_d(M[4], 2, 1, x, 2);
    EL_ABORT_ON_ERROR(ElLSE_d(M[0], M[1], M[2], M[3], M[4]));
    CHECK(fabs(x[0] - 2) + fabs(x[1] + 1) < 1e-14 && a[0] == 1 && c[0] == 3);
    x[0] = 9;
    CHECK(ElLSE_d(M[0], M[1], M[3], M[3], M[4]) == EL_LOGIC_ERROR);
    CHECK(ElLSE_d(M[0], NULL, M[2], M[3], M[4]) == EL_ARG_ERROR);
    b[0] = b[1] = 0;
    CHECK(ElLSE_d(M[0], M[1], M[2], M[3], M[4]) == EL_RUNTIME_ERROR);
    b[0] = NAN;
    CHECK(ElLSE_d(M[0], M[1], M[2], M[3], M[4]) == EL_LOGIC_ERROR);
    CHECK(x[0] == 9);
    for (int k = 0; k < 5; k++)
        OK(ElMatrixDestroy_d(M[k]));
}

static void controls(void)
{
    ElLeastSquaresCtrl_d ctrl;
    ElRegSolveCtrl_s inner;
    OK(ElLeastSquaresCtrlDefault_d(&ctrl));
    OK(ElRegSolveCtrlDefault_s(&inner));
    CHECK(ctrl.scaleTwoNorm && ctrl.basisSize == 15 && !ctrl.equilibrate && !ctrl.time);
    CHECK(ctrl.alpha == pow(2, -53 * 0.25) && ctrl.sqsdCtrl.scaleTwoNorm);
    CHECK(ctrl.sqsdCtrl.solveCtrl.alg == EL_REG_SOLVE_FGMRES && ctrl.sqsdCtrl.solveCtrl.restart == 4);
    CHECK(inner.relTol == 0x1p-12f && inner.maxIts == 4 && inner.maxRefineIts == 2);
    CHECK(sizeof inner == 28 && sizeof ctrl == 120);
}

int main(int argc, char **argv)
{
    bool running;
    OK(ElInitialize(&argc, &argv));
    OK(ElInitialize(NULL, NULL));
    OK(ElFinalize());
    OK(ElInitialized(&running));
    CHECK(running);
    dense(), sparse(), solving(), controls();
    CHECK(strcmp(ElErrorString(EL_LOGIC_ERROR), "EL_LOGIC_ERROR") == 0);
    OK(ElFinalize());
    OK(ElInitialized(&running));
    CHECK(!running && ElFinalize() == EL_LOGIC_ERROR);
    return summary();
}
