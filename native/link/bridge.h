/* What the parts of the bridge between compiled programs and Python share. */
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

/* describe.c: the slot of an array of which only the caller's word gives the length. */
slot hslcompat_array(int type, const void *first, int64_t promised, size_t size);

/* describe.c, bridge.c and messages.c: see `entries`, `forward`, `release` and `report` in
 * forward.f90. `handler` and `held` point to Python objects. */
int64_t hslcompat_entries(const slot *ptr, int64_t n, int size);
int hslcompat_forward(void **handler, const char *label, slot *slots, int count, int64_t unit,
                      void **held);
void hslcompat_release(void *held);
void hslcompat_report(int64_t unit, const char *text);

/* messages.c: hold lines for a unit, on this thread; 0 if there was no memory for it. A number
 * that is too large for a unit stands for standard error. */
int hslcompat_post(int64_t unit, const char *text);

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
