/* What a handle points to, and the short cuts that spare a call into Python for each entry.
 *
 * Python fills the record: see handles.py. A short cut is false if anything is amiss, and its
 * function then goes the long way, to Python's checks and messages.
 */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* `length` indices dealt out in turn, `block` at a time, to `parts` ranks; we hold `count`. */
typedef struct {
    int64_t length, block, parts, part, count;
} axis;

typedef struct {
    int64_t mark; /* of the kind of container and the type of its entries */
    axis rows, columns;
    void *buffer; /* this rank's share of a dense matrix, by columns */
    int64_t ldim;
    int32_t *batch_rows, *batch_columns; /* the updates of a sparse matrix that await Python */
    char *batch_values;
    int64_t room, queued;
} container;

_Static_assert(sizeof(void *) == sizeof(int64_t), "the record holds addresses of 64 bits");

static inline container *record(const void *handle, int64_t mark)
{
    container *a = (container *)handle;
    return a && a->mark == mark ? a : NULL;
}

static inline bool is_below(int64_t index, int64_t limit)
{
    return 0 <= index && index < limit;
}

static inline bool is_entry(const container *a, int i, int j)
{
    return is_below(i, a->rows.length) && is_below(j, a->columns.length);
}

static inline bool is_local_entry(const container *a, int i, int j)
{
    return is_below(i, a->rows.count) && is_below(j, a->columns.count);
}

static inline bool is_whole(const container *a)
{
    return a->rows.parts == 1 && a->columns.parts == 1;
}

static inline bool holds(const axis *x, int index)
{
    return x->parts == 1 || index / x->block % x->parts == x->part;
}

static inline int64_t to_local(const axis *x, int index)
{
    return x->parts == 1 ? index : index / (x->block * x->parts) * x->block + index % x->block;
}

static inline bool answer(int *place, int64_t value)
{
    return place && (*place = (int)value, true);
}

static inline bool global_row(const container *a, int position, int *row)
{
    const axis *x = &a->rows;
    return is_below(position, x->count) &&
           answer(row, (position / x->block * x->parts + x->part) * x->block + position % x->block);
}

#define LOCAL(a, i, j, value) ((__typeof__(value) *)a->buffer)[(i) + (j) * a->ldim]

#define GET_LOCAL(a, i, j, place) \
    (place && is_local_entry(a, i, j) && (*place = LOCAL(a, i, j, *place), true))

#define SET_LOCAL(a, i, j, value) (is_local_entry(a, i, j) && (LOCAL(a, i, j, value) = value, true))

/* Acts on the rank that holds the entry, and on no other. */
#define CHANGE(a, i, j, operator, value)                  \
    (is_entry(a, i, j) &&                                 \
     (!(holds(&a->rows, i) && holds(&a->columns, j)) ||   \
      (LOCAL(a, to_local(&a->rows, i), to_local(&a->columns, j), value) operator value, true)))

static inline bool queue(container *a, int i, int j, const void *value, size_t size, bool passive)
{
    if (!is_entry(a, i, j) || a->queued == a->room)
        return false;
    if (!passive || holds(&a->rows, i)) {
        a->batch_rows[a->queued] = i;
        a->batch_columns[a->queued] = j;
        memcpy(a->batch_values + size * a->queued++, value, size);
    }
    return true;
}

static inline bool queue_local(container *a, int position, int j, const void *value, size_t size)
{
    int i;
    return global_row(a, position, &i) && queue(a, i, j, value, size, false);
}
