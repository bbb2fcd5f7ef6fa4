/* Each of the 24 LSE names against LAPACK's xGGLSE, on any number of ranks. */
#include <El.h>
#include <tgmath.h>

#include "checks.h"

enum { M = 150, N = 70, P = 5, K = 2 }; /* more than one block of a DistMatrix each way */

#define JOIN(a, b) a##b
#define PASTE(a, b) JOIN(a, b)
#define F(name) PASTE(name, SUFFIX)

/* A sparse and well-conditioned matrix: the same on every rank. */
static double complex entry(int which, int i, int j)
{
    if (which < 2 && (i + 3 * j) % 7 && i != j)
        return 0;
    return sin(1 + which + 0.7 * i + 1.3 * j * j) + I * cos(which + i * j) + 6 * (i == j);
}

static const int heights[] = {M, P, M, P}, widths[] = {N, N, K, K};

#define SUFFIX _s
#define T float
#define CTRL _s
#define GGLSE sgglse_
#include "lse_names.inc"

#define SUFFIX _d
#define T double
#define CTRL _d
#define GGLSE dgglse_
#include "lse_names.inc"

#define SUFFIX _c
#define T complex_float
#define CTRL _s
#define GGLSE cgglse_
#include "lse_names.inc"

#define SUFFIX _z
#define T complex_double
#define CTRL _d
#define GGLSE zgglse_
#include "lse_names.inc"

int main(int argc, char **argv)
{
    int ranks;
    OK(ElInitialize(&argc, &argv));
    OK(ElMPIWorldSize(&ranks));
    CHECK(ranks == atoi(argv[1]));
    check_s(2e-5);
    check_d(1e-12);
    check_c(2e-5);
    check_z(1e-12);
    OK(ElFinalize());
    return summary();
}
