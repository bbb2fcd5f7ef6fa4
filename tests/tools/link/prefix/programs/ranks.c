/* A program with MPI of its own: communicators, grids, local entries, and errors on one rank. */
#include <El.h>
#include <math.h>

#include "checks.h"

enum { N = 9 };

/* The vector with the sum `total` that is nearest to (0, 1, ..., N - 1). */
static void solve_on(MPI_Comm comm, double total)
{
    ElDistSparseMatrix_d A, B;
    ElDistMultiVec_d C, D, X;
    ElInt rows, first, row, count;
    double x;
    int rank;
    MPI_Comm_rank(comm, &rank);
    OK(ElDistSparseMatrixCreate_d(&A, comm));
    OK(ElDistSparseMatrixCreate_d(&B, comm));
    OK(ElDistMultiVecCreate_d(&C, comm));
    OK(ElDistMultiVecCreate_d(&D, comm));
    OK(ElDistMultiVecCreate_d(&X, comm));
    if (comm != MPI_COMM_WORLD)
        MPI_Comm_free(&comm);
    ElZerosDistSparse_d(A, N, N), ElZerosDistSparse_d(B, 1, N);
    ElZerosDistMultiVec_d(C, N, 1), ElZerosDistMultiVec_d(D, 1, 1);
    OK(ElDistSparseMatrixLocalHeight_d(A, &rows));
    OK(ElDistMultiVecFirstLocalRow_d(C, &first));
    for (int k = 0; k < rows; k++) {
        OK(ElDistSparseMatrixGlobalRow_d(A, k, &row));
        CHECK(row == first + k);
        OK(ElDistSparseMatrixQueueLocalUpdate_d(A, k, row, 1));
        OK(ElDistSparseMatrixQueueUpdate_d(B, 0, row, 1, false));
        OK(ElDistMultiVecSetLocal_d(C, k, 0, row));
    }
    CHECK(ElDistMultiVecSetLocal_d(C, rows, 0, 1) == EL_OUT_OF_BOUNDS_ERROR);
    CHECK(ElDistSparseMatrixQueueLocalUpdate_d(A, rows, 0, 1) == EL_OUT_OF_BOUNDS_ERROR);
    OK(ElDistMultiVecSet_d(D, 0, 0, total));
    OK(ElDistSparseMatrixProcessLocalQueues_d(A));
    OK(ElDistSparseMatrixProcessQueues_d(B));
    OK(ElDistSparseMatrixNumLocalEntries_d(A, &count));
    OK(ElDistSparseMatrixRow_d(A, 1, &row));
    CHECK(count == rows && row == first + 1);

    CHECK(ElLSEDistSparse_d(A, B, C, rank == 0 ? NULL : D, X) == EL_ARG_ERROR);
    OK(ElLSEDistSparse_d(A, B, C, D, X));
    for (int k = 0; k < rows; k++) {
        OK(ElDistMultiVecGetLocal_d(X, k, 0, &x));
        CHECK(fabs(x - (first + k - 4 + total / N)) < 1e-12);
    }
    ElDistSparseMatrixDestroy_d(A), ElDistSparseMatrixDestroy_d(B);
    ElDistMultiVecDestroy_d(C), ElDistMultiVecDestroy_d(D), ElDistMultiVecDestroy_d(X);
}

int main(int argc, char **argv)
{
    int rank, ours, ended;
    MPI_Comm comm;
    MPI_Errhandler handler;
    ElGrid grid;
    ElDistMatrix_d A;
    double value;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    CHECK(ElMPIWorldRank(&ours) == EL_LOGIC_ERROR);
    OK(ElInitialize(&argc, &argv));
    OK(ElMPIWorldRank(&ours));
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    CHECK(ours == rank && handler == MPI_ERRORS_ARE_FATAL);

    OK(ElMPICommWorld(&comm));
    solve_on(comm, 1);
    MPI_Comm_split(MPI_COMM_WORLD, 0, -rank, &comm);
    solve_on(comm, 2);
    MPI_Comm_split(MPI_COMM_WORLD, rank, 0, &comm);
    solve_on(comm, 3 + rank);

    CHECK(ElGridCreate(MPI_COMM_NULL, EL_ROW_MAJOR, &grid) == EL_ARG_ERROR);
    CHECK(ElGridCreate(MPI_COMM_WORLD, EL_ROW_MAJOR, rank ? NULL : &grid) == EL_ARG_ERROR);
    OK(ElGridCreate(MPI_COMM_WORLD, EL_ROW_MAJOR, &grid));
    CHECK(ElDistMatrixCreate_d(grid, rank ? NULL : &A) == EL_ARG_ERROR);
    OK(ElDistMatrixCreate_d(grid, &A));
    OK(ElGridDestroy(grid));
    CHECK(ElGridDestroy(grid) == EL_ARG_ERROR);
    OK(ElDistMatrixResize_d(A, 200, 200));
    OK(ElDistMatrixSet_d(A, 199, 70, 3));
    OK(ElDistMatrixGet_d(A, 199, 70, &value));
    CHECK(value == 3);
    CHECK(ElDistMatrixResize_d(A, rank, 1) == EL_LOGIC_ERROR);

    OK(ElFinalize());
    MPI_Finalized(&ended);
    CHECK(!ended);
    MPI_Finalize();
    CHECK(ElDistMatrixResize_d(A, 1, 1) == EL_LOGIC_ERROR);
    CHECK(ElGridCreate(MPI_COMM_NULL, EL_ROW_MAJOR, &grid) == EL_LOGIC_ERROR);
    OK(ElDistMatrixDestroy_d(A));
    return summary();
}
