/* Turns a Fortran actual argument into a slot, without copying it. See forward.f90. */
#include <ISO_Fortran_binding.h>

#include "bridge.h"

void hslcompat_describe(slot *out, int type, const CFI_cdesc_t *array, const int64_t *promised)
{
    *out = (slot){.type = type};
    if (!array || !array->base_addr) /* not allocated */
        return;
    out->value = (intptr_t)array->base_addr;
    /* An element such as w(k) stands for the rest of its array, as in Fortran 77. */
    if (array->rank == 0 || array->dim[array->rank - 1].extent == -1) {
        out->count = promised && *promised > 0 ? *promised : 0;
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
    out->count = count;
    out->type = even ? type : SCATTERED;
}

int64_t hslcompat_entries(const slot *ptr, int n)
{
    if (ptr->type < 0 || n < 0 || n >= ptr->count)
        return 0;
    int64_t stride = ptr->stride ? ptr->stride : (int64_t)sizeof(int32_t);
    return *(const int32_t *)(intptr_t)(ptr->value + n * stride) - (int64_t)1;
}
