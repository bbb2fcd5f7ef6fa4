"""Approximate minimum degree, the method of Amestoy, Davis and Duff.

Elimination is simulated on the quotient graph. An eliminated variable becomes an *element*,
the clique of the variables that it was joined to, and absorbs the elements that it touched.
Variables with the same neighbours are merged, and the survivor's *weight* counts them.

A variable's list, its elements and then its variables, never outgrows its first place in
`lists`. Elements are numbered as they are made, and their members lie in `pool` in that order.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hslcompat._base.arrays import Indices, Pointers
from hslcompat._base.jit import int64, kernel, subkernel, unsigned_range
from hslcompat._base.signals.polling import allow_interrupt
from hslcompat._engines.ordering.buckets import NEXT, empty_buckets, insert, remove
from hslcompat._engines.ordering.graph import dense_last

Records = NDArray[Any]
Lists = NDArray[np.uint32]  # unsigned, so that an entry is a cheap subscript

VARIABLE = np.dtype(
    [
        ("start", np.int64),  # of its list
        ("elements", np.int32),  # how many lead the list
        ("length", np.int32),  # of the whole list
        ("weight", np.int32),  # 0 once merged or eliminated
        ("degree", np.int32),  # an upper bound on the weight of its neighbours
        ("newest", np.int32),  # the last element that it joined
        ("hash", np.int32),  # of its list
    ],
    align=True,
)
ELEMENT = np.dtype(
    [
        ("start", np.int64),  # of its members
        ("length", np.int32),
        ("weight", np.int32),  # of its members; 0 once absorbed
        ("outside", np.int32),  # the weight of those that are not in the element `measured`
        ("measured", np.int32),
    ],
    align=True,
)


def amd(ptr: Pointers, adj: Indices) -> Indices:
    """Return an approximate minimum degree order, with dense rows last."""
    return dense_last(_amd, ptr, adj)


def _amd(ptr: Pointers, adj: Indices) -> Indices:
    n = ptr.size - 1
    variables = np.zeros(n, VARIABLE)
    variables["start"] = ptr[:-1]
    variables["length"] = variables["degree"] = np.diff(ptr)
    variables["weight"] = 1
    variables["newest"] = -1
    # Live elements never hold more than the graph did; the rest keeps compaction rare.
    pool = np.empty(adj.size + adj.size // 4 + 2 * n + 1, np.uint32)
    order = np.empty(n, np.int32)
    _eliminate(
        variables,
        np.zeros(n, ELEMENT),
        adj.astype(np.uint32),
        pool,
        empty_buckets(n, n),
        np.arange(n, dtype=np.int32),
        np.empty(5 * n, np.int32),
        np.full(2 * n, -1, np.int64),
        order,
    )
    return order


@kernel(allocates=False)
def _eliminate(
    variables: Records,
    elements: Records,
    lists: Lists,
    pool: Lists,
    links: Indices,
    twins: Indices,
    table: Indices,
    marks: Pointers,
    order: Indices,
) -> None:
    """Fill `order`. `twins` links merged variables in rings; `table` and `marks` are scratch."""
    n = order.size
    for i in range(n):
        insert(links, n + variables[i]["degree"], i)
    lowest = n
    placed = used = new = int64(0)
    while placed < n:
        while links[lowest, NEXT] == lowest:
            lowest += 1
        pivot = int64(links[lowest, NEXT])
        remove(links, pivot)
        if used + variables[pivot]["degree"] >= pool.size:
            used = _compact(elements, pool, new)
        placed = _place(variables, twins, order, pivot, placed)
        end = _form_element(variables, elements, lists, pool, pivot, new, used)
        allow_interrupt((end - used) ** 2)
        _measure_overlaps(variables, elements, lists, pool, new, used, end)
        for p in unsigned_range(used, end):
            i = int64(pool[p])
            remove(links, i)
            if not _prune(variables, elements, lists, i, new):
                placed = _place(variables, twins, order, i, placed)
        _merge_twins(variables, lists, pool, twins, table, marks, used, end)
        end = _close_element(variables, elements, pool, new, used, end)
        for p in unsigned_range(used, end):
            i = int64(pool[p])
            member = variables[i]
            bound = min(member["degree"] + elements[new]["weight"], n - placed) - member["weight"]
            member["degree"] = bound
            insert(links, n + bound, i)
            lowest = min(lowest, n + bound)
        used = end
        new += 1


@subkernel
def _place(variables: Records, twins: Indices, order: Indices, i: int, placed: int) -> int:
    """Number variable i and all that were merged into it."""
    member = i
    for k in range(placed, placed + variables[i]["weight"]):
        order[k] = member
        member = twins[member]
    placed += variables[i]["weight"]
    variables[i]["weight"] = 0
    return placed


@subkernel
def _compact(elements: Records, pool: Lists, count: int) -> int:
    """Close the gaps that absorbed elements left in the pool; return how much is in use."""
    used = 0
    for e in range(count):
        element = elements[e]
        if element["weight"] > 0:
            for k in range(element["length"]):
                pool[used + k] = pool[element["start"] + k]
            element["start"] = used
            used += element["length"]
    return used


@subkernel
def _form_element(
    variables: Records,
    elements: Records,
    lists: Lists,
    pool: Lists,
    pivot: int,
    new: int,
    end: int,
) -> int:
    """Append the pivot's neighbours to the pool, absorbing its elements; return the new end."""
    start = variables[pivot]["start"]
    middle = start + variables[pivot]["elements"]
    for p in unsigned_range(start, middle):
        element = elements[lists[p]]
        if element["weight"] > 0:
            element["weight"] = 0
            first = element["start"]
            end = _join(variables, pool, first, first + element["length"], pool, new, end)
    return _join(variables, lists, middle, start + variables[pivot]["length"], pool, new, end)


@subkernel(inline=True)
def _join(
    variables: Records, source: Lists, first: int, last: int, pool: Lists, new: int, end: int
) -> int:
    for p in unsigned_range(first, last):
        variable = variables[source[p]]
        pool[np.uint64(end)] = source[p]
        end += (variable["weight"] > 0) & (variable["newest"] != new)
        variable["newest"] = new
    return end


@subkernel
def _measure_overlaps(
    variables: Records,
    elements: Records,
    lists: Lists,
    pool: Lists,
    new: int,
    first: int,
    last: int,
) -> None:
    """Weigh, for each element that meets the new one, the part that lies outside it."""
    for p in unsigned_range(first, last):
        member = variables[pool[p]]
        weight = member["weight"]
        for q in unsigned_range(member["start"], member["start"] + member["elements"]):
            element = elements[lists[q]]
            fresh = element["measured"] != new
            element["outside"] = (element["weight"] if fresh else element["outside"]) - weight
            element["measured"] = new


@subkernel(inline=True)
def _prune(variables: Records, elements: Records, lists: Lists, i: int, new: int) -> bool:
    """Drop from i's list what the new element covers, and add that element.

    The degree becomes a bound on the neighbours outside the new element. False means that there
    are none, so that i can follow the pivot without fill.
    """
    member = variables[i]
    start = kept = member["start"]
    outside = total = 0
    # Branches in this loop would be unpredictable.
    for p in unsigned_range(start, start + member["elements"]):
        e = lists[p]
        element = elements[e]
        alive = element["outside"] > 0
        element["weight"] *= alive
        outside += alive * element["outside"]
        total += alive * int64(e)
        lists[np.uint64(kept)] = e
        kept += alive
    middle = kept
    for p in unsigned_range(start + member["elements"], start + member["length"]):
        j = lists[p]
        weight = variables[j]["weight"] * (variables[j]["newest"] != new)
        outside += weight
        total += (weight > 0) * int64(j)
        lists[np.uint64(kept)] = j
        kept += weight > 0
    # There is room: i has lost the pivot, or an element of the pivot.
    lists[kept] = lists[middle]
    lists[middle] = new
    member["elements"] = middle + 1 - start
    member["length"] = kept + 1 - start
    member["degree"] = min(member["degree"], outside)
    member["hash"] = total & 0x7FFFFFFF
    return outside > 0


@subkernel
def _merge_twins(
    variables: Records,
    lists: Lists,
    pool: Lists,
    twins: Indices,
    table: Indices,
    marks: Pointers,
    first: int,
    last: int,
) -> None:
    """Merge the members of the new element that have equal lists, found by open hashing."""
    size = 4
    while size < 2 * (last - first):
        size *= 2
    for slot in range(size):
        table[slot] = -1
    for p in unsigned_range(first, last):
        i = pool[p]
        member = variables[i]
        if member["weight"] == 0:
            continue
        slot = (int64(member["hash"]) * 0x9E3779B1 >> 16) & (size - 1)
        while table[slot] >= 0:
            j = table[slot]
            other = variables[j]
            if other["hash"] == member["hash"] and _same_list(lists, marks, member, other):
                other["weight"] += member["weight"]
                other["degree"] = min(other["degree"], member["degree"])
                member["weight"] = 0
                twins[i], twins[j] = twins[j], twins[i]
                break
            slot = (slot + 1) & (size - 1)
        else:
            table[slot] = i


@subkernel
def _same_list(lists: Lists, marks: Pointers, one: Any, other: Any) -> bool:
    """Compare two lists as sets. `marks` has a place for each variable, then for each element."""
    count = one["elements"]
    if count != other["elements"] or one["length"] != other["length"]:
        return False
    n = marks.size // 2
    stamp = int64(lists[one["start"] + count - 1]) * (lists.size + 1) + one["start"]
    for k in range(one["length"]):
        marks[lists[one["start"] + k] + (n if k < count else 0)] = stamp
    shared = 0
    for k in range(one["length"]):
        shared += marks[lists[other["start"] + k] + (n if k < count else 0)] == stamp
    return bool(shared == one["length"])


@subkernel
def _close_element(
    variables: Records, elements: Records, pool: Lists, new: int, first: int, last: int
) -> int:
    """Record the new element without its merged and eliminated members; return its end."""
    end = first
    weight = 0
    for p in unsigned_range(first, last):
        i = pool[p]
        pool[end] = i
        end += variables[i]["weight"] > 0
        weight += variables[i]["weight"]
    element = elements[new]
    element["start"] = first
    element["length"] = end - first
    element["weight"] = weight
    return end
