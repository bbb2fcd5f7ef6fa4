/* Prints the growth of the heap in bytes, and of all memory in kB, over 1,000 cycles. */
#include <El.h>
#include <hsl_mi28.h>
#include <malloc.h>

enum { N = 30 };

static void cycle(void)
{
    ElSparseMatrix_d S[2];
    ElMatrix_d M[5];
    int heights[] = {N, 1, N, 1, 0}, widths[] = {N, N, 1, 1, 0};
    for (int k = 0; k < 5; k++) {
        ElMatrixCreate_d(&M[k]), ElZeros_d(M[k], heights[k], widths[k]);
        if (k < 2)
            ElSparseMatrixCreate_d(&S[k]), ElZerosSparse_d(S[k], heights[k], N);
    }
    for (int i = 0; i < N; i++) {
        ElMatrixSet_d(M[0], i, i, 1), ElSparseMatrixQueueUpdate_d(S[0], i, i, 1);
        ElMatrixSet_d(M[1], 0, i, 1), ElSparseMatrixQueueUpdate_d(S[1], 0, i, 1);
        ElMatrixSet_d(M[2], i, 0, i);
    }
    ElSparseMatrixProcessQueues_d(S[0]), ElSparseMatrixProcessQueues_d(S[1]);
    EL_ABORT_ON_ERROR(ElLSE_d(M[0], M[1], M[2], M[3], M[4]));
    EL_ABORT_ON_ERROR(ElLSESparse_d(S[0], S[1], M[2], M[3], M[4]));
    if (ElLSE_d(M[0], M[1], M[3], M[3], M[4]) == EL_SUCCESS)
        exit(1);
    for (int k = 0; k < 5; k++)
        EL_ABORT_ON_ERROR(ElMatrixDestroy_d(M[k]));
    ElSparseMatrixDestroy_d(S[0]), ElSparseMatrixDestroy_d(S[1]);

    int ptr[] = {0, 2, 3}, row[] = {0, 1, 1};
    double val[] = {4, 1, 3}, y[] = {1, 1};
    struct mi28_control control;
    struct mi28_info info;
    void *keep;
    mi28_default_control(&control);
    mi28_factorize(2, ptr, row, val, 1, 1, &keep, &control, &info, NULL, NULL);
    mi28_precondition(2, &keep, y, y, &info);
    if (info.flag)
        exit(1);
    mi28_finalise(&keep, &info);
}

/* Python keeps its small objects apart from the heap, in pages that the kernel counts. */
static void measure(long *heap, long *kilobytes)
{
    struct mallinfo2 now = mallinfo2();
    char line[200];
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    *heap = now.uordblks + now.hblkhd;
    while (sscanf(fgets(line, sizeof line, file), "Anonymous: %ld", kilobytes) != 1)
        continue;
    fclose(file);
}

int main(void)
{
    long heap[2], kilobytes[2];
    for (int k = 0; k < 1200; k++) /* until Python's free lists are full: they take 0.5 MB */
        cycle();
    measure(&heap[0], &kilobytes[0]);
    for (int k = 0; k < 1000; k++)
        cycle();
    measure(&heap[1], &kilobytes[1]);
    printf("%ld %ld\n", heap[1] - heap[0], kilobytes[1] - kilobytes[0]);
}
