/* Carries the messages of a call to the driver's Fortran units.
 *
 * The Fortran runtime locks a unit for the length of an I/O statement, which sets two traps:
 *
 * - A thread inside PRINT *, F(X) may be waiting for the GIL. So messages are held until the
 *   call has left Python, which also keeps those of one call together.
 * - This thread may be that one, and would wait for its own lock for ever. So a courier thread
 *   writes. If it is still blocked after a second the call returns, and the message follows the
 *   driver's statement.
 */
#define _GNU_SOURCE
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "bridge.h"

enum { PATIENCE_SECONDS = 1 };

typedef struct message {
    struct message *next;
    int unit;
    size_t length;
    char text[];
} message;

static _Thread_local message *first, *last;

/* Couriers that their calls stopped waiting for. */
static pthread_mutex_t late_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_t *late;
static size_t late_count;

int hslcompat_post(int64_t unit, const char *text)
{
    size_t length = strlen(text);
    message *added = malloc(sizeof *added + length);
    if (!added)
        return 0;
    *added = (message){NULL, unit <= INT_MAX ? (int)unit : 0, length};
    memcpy(added->text, text, length);
    *(last ? &last->next : &first) = added;
    last = added;
    return 1;
}

static void *write_all(void *list)
{
    for (message *next, *current = list; current; current = next) {
        next = current->next;
        hslcompat_write_unit(current->unit, current->text, current->length);
        free(current);
    }
    return NULL;
}

static int finishes_in_time(pthread_t courier)
{
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += PATIENCE_SECONDS;
    return pthread_timedjoin_np(courier, NULL, &deadline) == 0;
}

/* Runs at exit, before the Fortran runtime closes its units. */
static void wait_for_late_couriers(void)
{
    pthread_mutex_lock(&late_lock);
    while (late_count > 0)
        finishes_in_time(late[--late_count]);
    pthread_mutex_unlock(&late_lock);
}

static void leave_behind(pthread_t courier)
{
    pthread_mutex_lock(&late_lock);
    if (!late)
        atexit(wait_for_late_couriers);
    size_t running = 0;
    for (size_t k = 0; k < late_count; k++)
        if (pthread_tryjoin_np(late[k], NULL) != 0)
            late[running++] = late[k];
    late_count = running;
    pthread_t *grown = realloc(late, (late_count + 1) * sizeof *late);
    if (grown) {
        late = grown;
        late[late_count++] = courier;
    } else {
        pthread_detach(courier);
    }
    pthread_mutex_unlock(&late_lock);
}

void hslcompat_deliver(void)
{
    message *list = first;
    if (!list)
        return;
    first = last = NULL;
    fflush(stdout); /* what a C program printed before the call */
    pthread_t courier;
    if (pthread_create(&courier, NULL, write_all, list) != 0)
        write_all(list);
    else if (!finishes_in_time(courier))
        leave_behind(courier);
}

void hslcompat_report(int64_t unit, const char *text)
{
    if (unit >= 0 && hslcompat_post(unit, text))
        hslcompat_deliver();
}
