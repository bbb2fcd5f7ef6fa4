"""Sharing a factorization among threads.

A task is a run of supernodes: a subtree, or near the root a single wide supernode. It goes as far
as the finished tasks allow, and is then set aside until the one that it needs is finished, so no
thread waits while there is work. Updates are subtracted in one fixed order, whoever does it.
"""

import heapq
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Array, Doubles, Indices, Pointers
from hslcompat._base.jit import kernel
from hslcompat._base.threads import run_together, serial_blas
from hslcompat._engines.ldl.supernodes import (
    FLOP_COST,
    SCATTER_COST,
    SUPERNODE_COST,
    Layout,
    update_cost,
)
from hslcompat._engines.ldl.updates import Updates

GRAIN = 4e5  # nanoseconds; beside a task of this length, handing it out costs little
SUBTREES = 200  # A subtree is one task if it has under this share of the work, or under a grain.


class Tasks(NamedTuple):
    """Task i has the supernodes ``bounds[i]:bounds[i + 1]``."""

    bounds: list[int]
    task_of: Indices  # each supernode
    remaining: list[float]  # the time from the start of each task to the end, with enough threads
    speedup: float  # the whole work over the longest of those times


class Bookmark(NamedTuple):
    """How far a task has come."""

    supernode: int
    update: int  # the next row of the table of updates
    failed: int  # the position of a pivot, or -1


Advance = Callable[[int, int, int, int, Indices, Array], tuple[int, int, int]]
"""`factor_supernodes`, as a function of the thread's number and its last five arguments."""


def plan(layout: Layout, updates: Updates, owner: Indices) -> Tasks:
    first, _, row_ptr, rows = layout
    count = first.size - 1
    parent = np.full(count, count, np.int32)
    below = row_ptr[1:] > row_ptr[:-1]
    parent[below] = owner[rows[row_ptr[:-1][below]]]
    work, serial, subtree = np.zeros(count), np.zeros(count), np.zeros(count + 1)
    _estimate(first, row_ptr, *updates, parent, work, serial, subtree)
    task_of = np.empty(count, np.int32)
    _cut(parent, work, subtree, max(subtree[count] / SUBTREES, GRAIN), GRAIN, task_of)
    starts = np.flatnonzero(np.diff(task_of, prepend=-1))
    ends = np.append(starts[1:], count)
    remaining = np.where(ends - starts == 1, serial[starts], np.add.reduceat(work, starts)).tolist()
    above = np.append(task_of, -1)[parent[ends - 1]].tolist()
    for task in reversed(range(len(above))):
        if above[task] >= 0:
            remaining[task] += remaining[above[task]]
    return Tasks([*starts.tolist(), count], task_of, remaining, subtree[count] / max(remaining))


@kernel(allocates=False)
def _estimate(
    first: Pointers,
    row_ptr: Pointers,
    update_ptr: Pointers,
    table: Indices,
    parent: Indices,
    work: Doubles,
    serial: Doubles,
    subtree: Doubles,
) -> None:
    """Time each supernode, the part of it that must follow its last child, and its subtree."""
    for s in range(first.size - 1):
        width = float(first[s + 1] - first[s])
        height = width + row_ptr[s + 1] - row_ptr[s]
        own = total = SUPERNODE_COST + height * width * (FLOP_COST * width + 4 * SCATTER_COST)
        last = 0.0
        for u in range(update_ptr[s], update_ptr[s + 1]):
            depth = first[table[u, 0] + 1] - first[table[u, 0]]
            last = update_cost(table[u, 1], table[u, 2], depth)
            total += last + SUPERNODE_COST / 2
        work[s], serial[s] = total, own + last
        subtree[s] += total
        subtree[parent[s]] += subtree[s]


@kernel(allocates=False)
def _cut(
    parent: Indices, work: Doubles, subtree: Doubles, most: float, grain: float, task_of: Indices
) -> None:
    """Give a task to each largest subtree with under `most` work, and to each supernode above.

    Those of under a grain join their neighbours, except that a task ends where a branch does.
    """
    task, start, held = 0, 0, 0.0
    for s in range(parent.size):
        high = subtree[s] > most
        if high or parent[s] == parent.size or subtree[parent[s]] > most:
            more = work[s] if high else subtree[s]
            if held > 0 and max(held, more) >= grain:
                task, held = task + 1, 0.0
            for t in range(start, s + 1):
                task_of[t] = task
            start, held = s + 1, np.inf if high and parent[s] != s + 1 else held + more


def run_tasks(tasks: Tasks, updates: Updates, advance: Advance, threads: int) -> int:
    """Finish every task. Return -1, or the failed pivot that a single thread would have met."""
    pool = _Pool(tasks, updates)

    def work(thread: int) -> None:
        try:
            with serial_blas():
                while taken := pool.take():
                    task, bookmark, finished = taken
                    span = bookmark.supernode, tasks.bounds[task + 1], bookmark.update
                    made = advance(thread, *span, tasks.task_of, finished)
                    pool.give_back(task, Bookmark(*made))
        finally:
            pool.close()

    with serial_blas():
        run_together(work, threads, pool.close)
    return pool.failed


class _Pool:
    """The tasks that can go on, the most urgent first, and those that wait for another."""

    def __init__(self, tasks: Tasks, updates: Updates) -> None:
        self._tasks, self._table = tasks, updates.table
        self._bookmarks = [Bookmark(s, int(updates.ptr[s]), -1) for s in tasks.bounds[:-1]]
        self._finished = np.zeros(len(self._bookmarks), np.bool_)
        self._waiting: list[list[int]] = [[] for _ in self._bookmarks]
        self._ready = sorted((-time, task) for task, time in enumerate(tasks.remaining))
        self._changed, self._busy = threading.Condition(), 0
        self._end = len(self._bookmarks)  # No task from here on is needed any more.
        self.failed = -1

    def take(self) -> tuple[int, Bookmark, Array] | None:
        with self._changed:
            while self._end and (self._ready or self._busy):
                if not self._ready:
                    self._changed.wait()
                elif (task := heapq.heappop(self._ready)[1]) < self._end:
                    self._busy += 1
                    finished = self._finished.copy()
                    finished[task] = True  # It may use what it has done itself.
                    return task, self._bookmarks[task], finished
        return None

    def give_back(self, task: int, bookmark: Bookmark) -> None:
        with self._changed:
            self._busy -= 1
            self._bookmarks[task], freed = bookmark, []
            if bookmark.failed >= 0:
                if task < self._end:
                    self._end, self.failed = task, bookmark.failed
            elif bookmark.supernode == self._tasks.bounds[task + 1]:
                self._finished[task], freed = True, self._waiting[task]
            else:
                needed = self._tasks.task_of[self._table[bookmark.update, 0]]
                if needed == task or self._finished[needed]:
                    freed = [task]
                else:
                    self._waiting[needed].append(task)
            for other in freed:
                heapq.heappush(self._ready, (-self._tasks.remaining[other], other))
            self._changed.notify(len(freed))

    def close(self) -> None:
        """Release the other threads, since all is done or this one has raised an exception."""
        with self._changed:
            self._end = 0
            self._changed.notify_all()
