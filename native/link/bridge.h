/* What the parts of the bridge between Fortran drivers and Python share. */
#ifndef HSLCOMPAT_BRIDGE_H
#define HSLCOMPAT_BRIDGE_H

#include <stddef.h>
#include <stdint.h>

/* One argument of a call, as `slot` in forward.f90 and `Slot` in hslcompat/_link/frame.py. */
typedef struct {
    int64_t address; /* of the first element; the value itself for a scalar */
    int64_t count;   /* of elements, or one of the marks below */
    int64_t stride;  /* in bytes */
} slot;

enum { COUNT_UNKNOWN = -1, COUNT_ABSENT = -2, COUNT_SCATTERED = -3 };

/* messages.c: hold lines for a unit, on this thread; 0 if there was no memory for it. */
int hslcompat_post(int unit, const char *text);

/* messages.c: write what this thread holds. The caller must not hold the GIL. */
void hslcompat_deliver(void);

/* units.f90: write lines to a Fortran unit. */
void hslcompat_write_unit(int unit, const char *text, size_t length);

#endif
