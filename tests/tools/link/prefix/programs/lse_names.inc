/* The six names with one SUFFIX. */
void GGLSE(int *m, int *n, int *p, T *a, int *lda, T *b, int *ldb, T *c, T *d, T *x, T *work,
           int *lwork, int *info);

static T F(expected)[K][N];

static void F(solve_by_lapack)(void)
{
    static T a[N][M], b[N][P], c[M], d[P], work[64 * (M + N)];
    int m = M, n = N, p = P, lwork = 64 * (M + N), info;
    for (int k = 0; k < K; k++) {
        for (int i = 0; i < M; i++)
            for (int j = 0; j < N; j++) {
                a[j][i] = entry(0, i, j), c[i] = entry(2, i, k);
                if (i < P)
                    b[j][i] = entry(1, i, j), d[i] = entry(3, i, k);
            }
        GGLSE(&m, &n, &p, *a, &m, *b, &p, c, d, F(expected)[k], work, &lwork, &info);
        CHECK(info == 0);
    }
}

#define EACH_ENTRY(which)                        \
    for (int j = 0; j < widths[which]; j++)      \
        for (int i = 0; i < heights[which]; i++) \
            if (entry(which, i, j) != 0)

/* Calls a name, compares X with LAPACK's, and empties it for the next. */
#define SOLVE(name, Kind, X, tolerance, ...)                             \
    do {                                                                 \
        ElInt height, width;                                             \
        double error = 0, size = 0;                                      \
        OK(F(name)(__VA_ARGS__));                                        \
        F(El##Kind##Height)(X, &height), F(El##Kind##Width)(X, &width);  \
        CHECK(height == N && width == K);                                \
        for (int k = 0; k < K; k++)                                      \
            for (int i = 0; i < N; i++) {                                \
                T x = NAN;                                               \
                F(El##Kind##Get)(X, i, k, &x);                           \
                error += fabs(x - F(expected)[k][i]), size += fabs(x);   \
            }                                                            \
        CHECK(error <= (tolerance) * size);                              \
        printf("%s%s\n", #name, TEXT(SUFFIX));                           \
        OK(F(El##Kind##Resize)(X, 0, 0));                                \
    } while (0)
#define QUOTED(word) #word
#define TEXT(word) QUOTED(word)

static void F(check)(double tolerance)
{
    F(ElMatrix) dense[5];
    F(ElDistMatrix) dist[5];
    F(ElDistMultiVec) multi[5];
    F(ElSparseMatrix) sparse[2];
    F(ElDistSparseMatrix) spread[2];
    ElConstGrid grid;
    PASTE(ElLeastSquaresCtrl, CTRL) ctrl;

    F(solve_by_lapack)();
    OK(ElDefaultGrid(&grid));
    for (int w = 0; w < 5; w++) {
        OK(F(ElMatrixCreate)(&dense[w]));
        OK(F(ElDistMatrixCreate)(grid, &dist[w]));
        OK(F(ElDistMultiVecCreate)(&multi[w], grid));
    }
    for (int w = 0; w < 4; w++) {
        OK(F(ElZeros)(dense[w], heights[w], widths[w]));
        OK(F(ElZerosDist)(dist[w], heights[w], widths[w]));
        OK(F(ElZerosDistMultiVec)(multi[w], heights[w], widths[w]));
        EACH_ENTRY(w) {
            F(ElMatrixSet)(dense[w], i, j, entry(w, i, j));
            F(ElDistMatrixUpdate)(dist[w], i, j, entry(w, i, j));
            F(ElDistMultiVecSet)(multi[w], i, j, entry(w, i, j));
        }
    }
    for (int w = 0; w < 2; w++) {
        OK(F(ElSparseMatrixCreate)(&sparse[w]));
        OK(F(ElDistSparseMatrixCreate)(&spread[w], grid));
        OK(F(ElZerosSparse)(sparse[w], heights[w], N));
        OK(F(ElZerosDistSparse)(spread[w], heights[w], N));
        OK(F(ElSparseMatrixReserve)(sparse[w], 10));
        OK(F(ElDistSparseMatrixReserve)(spread[w], 10, 0));
        EACH_ENTRY(w) {
            F(ElSparseMatrixQueueUpdate)(sparse[w], i, j, entry(w, i, j));
            F(ElDistSparseMatrixQueueUpdate)(spread[w], i, j, entry(w, i, j), true);
        }
        OK(F(ElSparseMatrixProcessQueues)(sparse[w]));
        OK(F(ElDistSparseMatrixProcessQueues)(spread[w]));
    }
    OK(PASTE(ElLeastSquaresCtrlDefault, CTRL)(&ctrl));
    ctrl.sqsdCtrl.solveCtrl.maxIts = 40;
    double loose = 10 * ctrl.sqsdCtrl.solveCtrl.relTol;

    SOLVE(ElLSE, Matrix, dense[4], tolerance, dense[0], dense[1], dense[2], dense[3], dense[4]);
    SOLVE(ElLSEDist, DistMatrix, dist[4], tolerance, dist[0], dist[1], dist[2], dist[3], dist[4]);
    SOLVE(ElLSESparse, Matrix, dense[4], tolerance, sparse[0], sparse[1], dense[2], dense[3], dense[4]);
    SOLVE(ElLSEXSparse, Matrix, dense[4], loose, sparse[0], sparse[1], dense[2], dense[3], dense[4], ctrl);
    SOLVE(ElLSEDistSparse, DistMultiVec, multi[4], tolerance, spread[0], spread[1], multi[2], multi[3], multi[4]);
    SOLVE(ElLSEXDistSparse, DistMultiVec, multi[4], loose, spread[0], spread[1], multi[2], multi[3], multi[4], ctrl);

    for (int w = 0; w < 5; w++) {
        OK(F(ElMatrixDestroy)(dense[w]));
        OK(F(ElDistMatrixDestroy)(dist[w]));
        OK(F(ElDistMultiVecDestroy)(multi[w]));
    }
    for (int w = 0; w < 2; w++) {
        OK(F(ElSparseMatrixDestroy)(sparse[w]));
        OK(F(ElDistSparseMatrixDestroy)(spread[w]));
    }
}

#undef SUFFIX
#undef T
#undef CTRL
#undef GGLSE
