/* Counts checks, as the Fortran module `testing` does. */
#include <stdio.h>

static int passed, failed;

#define CHECK(condition) \
    ((condition) ? passed++ : (failed++, printf("FAILED %s:%d: %s\n", __FILE__, __LINE__, #condition)))
#define OK(call) CHECK((call) == EL_SUCCESS)

static inline int summary(void)
{
    printf("%d checks passed\n", passed);
    return failed != 0;
}
