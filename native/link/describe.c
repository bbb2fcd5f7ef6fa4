/* Turns an array of Fortran or C into a slot, without copying it. See forward.f90. */
#include <ISO_Fortran_binding.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bridge.h"

static int is_mapped(uintptr_t start, int64_t count, size_t size)
{
    uintptr_t page = start - start % (uintptr_t)sysconf(_SC_PAGESIZE);
    return (uint64_t)count <= (UINTPTR_MAX - start) / 2 / size &&
           msync((void *)page, start - page + (size_t)count * size, MS_ASYNC) == 0;
}

slot hslcompat_array(int type, const void *first, int64_t promised, size_t size)
{
    /* A length of over 32 bits is more often an integer of the wrong kind than a real one. */
    int credible = first && promised > 0 &&
                   (promised <= INT32_MAX || is_mapped((uintptr_t)first, promised, size));
    return (slot){.value = (intptr_t)first, .type = type, .count = credible ? promised : 0};
}

void hslcompat_describe(slot *out, int type, const CFI_cdesc_t *array, const int64_t *promised)
{
    *out = (slot){.type = type};
    if (!array || !array->base_addr) /* not allocated */
        return;
    out->value = (intptr_t)array->base_addr;
    /* An element such as w(k) stands for the rest of its array, as in Fortran 77. */
    if (array->rank == 0 || array->dim[array->rank - 1].extent == -1) {
        *out = hslcompat_array(type, array->base_addr, promised ? *promised : 0, array->elem_len);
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

static int64_t element(const slot *array, int64_t k, int size)
{
    const void *at = (void *)(intptr_t)(array->value + k * (array->stride ? array->stride : size));
    return size == sizeof(int32_t) ? *(const int32_t *)at : *(const int64_t *)at;
}

int64_t hslcompat_entries(const slot *ptr, int64_t n, int size)
{
    if (ptr->type < 0 || n < 0 || n >= ptr->count)
        return 0;
    return (int64_t)((uint64_t)element(ptr, n, size) - (uint64_t)element(ptr, 0, size));
}
