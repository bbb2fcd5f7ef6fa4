/* What the parts of the bridge between Fortran drivers and Python share. */
#ifndef HSLCOMPAT_BRIDGE_H
#define HSLCOMPAT_BRIDGE_H

#include <stddef.h>
#include <stdint.h>

/* One argument or result of a call, as `slot` in forward.f90. */
typedef struct {
    int64_t value;  /* of a scalar; the address of an array's first element */
    int64_t type;   /* NumPy's number for the type of the elements, or one of the marks below */
    int64_t count;  /* of elements */
    int64_t stride; /* in bytes; 0 if the elements are adjacent */
} slot;

enum { SCALAR = -1, ABSENT = -2, SCATTERED = -3 };

/* messages.c: hold lines for a unit, on this thread; 0 if there was no memory for it. */
int hslcompat_post(int unit, const char *text);

/* messages.c: write what this thread holds. The caller must not hold the GIL. */
void hslcompat_deliver(void);

/* units.f90: write lines to a Fortran unit. */
void hslcompat_write_unit(int unit, const char *text, size_t length);

#ifdef Py_PYTHON_H
/* convert.c: call `handler` on the slots, and put its results in the first of them. Returns the
 * tuple that owns the results, or NULL with an exception set. */
PyObject *hslcompat_apply(PyObject *handler, slot *slots, int count);
#endif

#endif
