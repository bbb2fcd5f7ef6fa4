/* HSL_MI28 from C, in the precision that the macros choose, and in both index bases. */
#include <hsl_mi28.h>
#include <math.h>
#include <stddef.h>

#include "checks.h"

#ifdef REAL_32
typedef float real;
#else
typedef double real;
#endif
#ifdef INTEGER_64
typedef int64_t integer;
#else
typedef int32_t integer;
#endif

/* The factor of a tridiagonal matrix is complete, so the preconditioner solves A x = z. */
static void solve(int base)
{
    integer ptr[] = {0, 4, 6, 7}, row[] = {0, 1, 1, 9, 1, 2, 2}, perm[] = {2, 1, 0};
    real val[] = {4, 0.5, 0.5, 8, 4, 1, 4}, z[] = {6, 12, 14}, w[3], y[3];
    for (int k = 0; k < 7; k++)
        row[k] += base, ptr[k % 4] += base * (k < 4), perm[k % 3] += base * (k < 3);
    struct mi28_control control;
    struct mi28_info info;
    void *keep, *stale;
    mi28_default_control(&control);
    CHECK(control.f_arrays == 0 && control.check && !control.rrt && control.unit_error == 6);
    control.f_arrays = 5 * base, control.iorder = 3, control.unit_error = control.unit_warning = 0;

    mi28_factorize(3, ptr, row, val, 1, 1, &keep, &control, &info, NULL, perm);
    CHECK(info.flag == 2 && info.dup == 1 && info.oor == 1 && info.alpha == 0);
    CHECK(ptr[1] == 2 + base && ptr[3] == 5 + base && row[2] == 1 + base && val[1] == 1);
    mi28_precondition(3, &keep, z, y, &info);
    CHECK(info.flag == 0 && fabs(y[0] - 1) + fabs(y[1] - 2) + fabs(y[2] - 3) < 1e-5);
    mi28_solve(false, 3, &keep, z, w, NULL);
    mi28_solve(true, 3, &keep, w, w, &info);
    CHECK(info.flag == 0 && fabs(w[0] - 1) + fabs(w[1] - 2) + fabs(w[2] - 3) < 1e-5);
    mi28_precondition(3, &keep, NULL, y, &info);
    CHECK(info.flag == -104);
    stale = keep;
    mi28_finalise(&keep, &info);
    CHECK(keep == NULL && info.flag == 0);
    mi28_precondition(3, &stale, z, y, &info);
    CHECK(info.flag == -105);

    mi28_factorize(3, ptr, row, val, 1, 1, &keep, &control, &info, NULL, NULL);
    CHECK(info.flag == -11);
    mi28_finalise(&keep, &info);
    control.f_arrays = !base;
    mi28_factorize(3, ptr, row, val, 1, 1, &keep, &control, &info, NULL, perm);
    CHECK(info.flag == -5);
    mi28_precondition(3, &keep, z, y, &info);
    CHECK(info.flag == -105);
    mi28_finalise(&keep, &info);
    mi28_factorize(3, ptr, row, val, 1, 1, &keep, NULL, &info, NULL, perm);
    CHECK(info.flag == -999);
}

int main(void)
{
    solve(0);
    solve(1);
    return summary();
}
