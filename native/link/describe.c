/* Turns a Fortran actual argument into a slot, without copying it. */
#include <ISO_Fortran_binding.h>

#include "bridge.h"

void hslcompat_describe(slot *out, const CFI_cdesc_t *array)
{
    if (!array) {
        *out = (slot){0, COUNT_ABSENT, 0};
        return;
    }
    *out = (slot){(intptr_t)array->base_addr, 0, (int64_t)array->elem_len};
    if (!array->base_addr) /* not allocated */
        return;
    /* An element such as w(k) stands for the rest of its array, as in Fortran 77. */
    if (array->rank == 0 || array->dim[array->rank - 1].extent == -1) {
        out->count = COUNT_UNKNOWN;
        return;
    }
    int64_t count = 1;
    int even = 1;
    for (int k = 0; k < array->rank; k++) {
        const CFI_dim_t *dim = &array->dim[k];
        if (dim->extent <= 0)
            return;
        if (dim->extent > 1 && count == 1)
            out->stride = dim->sm;
        else if (dim->extent > 1 && dim->sm != count * out->stride)
            even = 0;
        count *= dim->extent;
    }
    out->count = even ? count : COUNT_SCATTERED;
}
