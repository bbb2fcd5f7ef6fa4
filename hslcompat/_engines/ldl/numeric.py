"""The left-looking supernodal factorization: a supernode subtracts its updates, and is factored."""

# Supernode s has the columns J, and its block has the rows I, which start with J. The block becomes
#
#     B = A[I,J] + diag(shift) - sum of L[I,K] D[K] L[J,K]ᴴ,  and then  B = L[I,J] D[J] L[J,J]ᴴ,
#
# where the sum runs over the earlier supernodes t, with columns K, that have a row in J. The rows
# of t from J on are a subset of I, so every update has a place in the block.
#
#     first, offset, row_ptr, rows     the `supernodes.Layout` of `blocks`
#     entry_ptr, entry_row, source     the `pattern.PermutedLower`, which locates A in `values`
#     update_ptr, table                the `updates.Updates`, which list the terms of the sum
#     place[i]                         the position of row i in the block of s, for i in I
#     target[i]                        that position for the i-th of the rows of t from J on
#
# Only the block of s and its pivots are written, so threads may work on different supernodes.

from numpy import uint64 as unsigned

from hslcompat._base.arrays import Array, Indices, Pointers
from hslcompat._base.jit import int64, kernel, subkernel
from hslcompat._engines.ldl.dense import factor_block, subtract_product
from hslcompat._engines.ldl.supernodes import SUPERNODE_COST, update_cost

TINY_UPDATE = 100  # multiplications; a call of BLAS costs about as much


@kernel(allocates=False)
def factor_supernodes(
    first: Pointers,
    offset: Pointers,
    row_ptr: Pointers,
    rows: Indices,
    entry_ptr: Pointers,
    entry_row: Indices,
    source: Pointers,
    update_ptr: Pointers,
    table: Indices,
    values: Array,
    positive: bool,
    allowance: float,
    blocks: Array,
    d: Array,
    place: Indices,
    target: Indices,
    scaled: Array,
    update: Array,
    begin: int,
    stop: int,
    u: int,
    task_of: Indices,
    finished: Array,
) -> tuple[int, int, int]:
    """Fill the blocks `begin:stop`, given as zeros, with L. `d` turns from the shifts into D.

    Start at update u, and halt at one from before `begin` whose task is not `finished`, or after
    `allowance` nanoseconds' worth of work. Return the fields of a `tasks.Bookmark`. The four arrays
    after `d` are scratch.
    """
    spent = 0.0
    for s in range(begin, stop):
        start, end = first[s], first[s + 1]
        width = end - start
        height = width + row_ptr[s + 1] - row_ptr[s]
        block = offset[s]
        for j in range(width):
            place[start + j] = j
        for i in range(width, height):
            place[unsigned(rows[unsigned(row_ptr[s] + i - width)])] = i

        while u < update_ptr[s + 1]:
            t, m, n = int64(table[u, 0]), int64(table[u, 1]), int64(table[u, 2])
            if spent > allowance or (t < begin and len(finished) and not finished[task_of[t]]):
                return s, u, -1
            u += 1
            top = row_ptr[t + 1] - m
            for i in range(m):
                target[i] = place[unsigned(rows[unsigned(top + i)])]
            # Those m rows of t's block are an m×k matrix at blocks[ia], and the update is m×n.
            k = first[t + 1] - first[t]
            lda = k + row_ptr[t + 1] - row_ptr[t]
            spent += update_cost(m, n, k) + SUPERNODE_COST / 2
            ia = offset[t] + lda - m
            if m * n * k <= TINY_UPDATE or k == 1:
                _subtract_directly(m, n, k, blocks, ia, lda, d, first[t], target, block, height)
            elif target[m - 1] - target[0] == m - 1:  # Adjacent rows are updated in place.
                corner = block + target[0] * (height + 1)
                subtract_product(
                    m, n, k, blocks, ia, lda, d, first[t], scaled, 1.0, blocks, corner, height
                )
            else:
                subtract_product(m, n, k, blocks, ia, lda, d, first[t], scaled, 0.0, update, 0, m)
                _scatter(m, n, update, target, blocks, block, height)

        # Add A[I,J] and the shift.
        for j in range(start, end):
            column = block + (j - start) * height
            for p in range(entry_ptr[j], entry_ptr[j + 1]):
                value = values[source[p]] if source[p] >= 0 else values[~source[p]].conjugate()
                blocks[column + place[entry_row[p]]] += value
            blocks[column + j - start] += d[j]

        done = factor_block(height, width, blocks, block, d, start, scaled, positive)
        if done < width:
            return s, u, start + done
    return stop, u, -1


@subkernel(fastmath={"contract"}, inline=True)
def _subtract_directly(
    m: int,
    n: int,
    k: int,
    blocks: Array,
    ia: int,
    lda: int,
    d: Array,
    id_: int,
    target: Indices,
    block: int,
    height: int,
) -> None:
    """Subtract A D A₁ᴴ from the rows and columns `target` of a block, one rank at a time."""
    for q in range(k):
        a = ia + q * lda
        for j in range(n):
            column = block + target[j] * height
            alpha = blocks[unsigned(a + j)].conjugate() * d[id_ + q]
            for i in range(j, m):
                blocks[unsigned(column + target[unsigned(i)])] -= alpha * blocks[unsigned(a + i)]


@subkernel(inline=True)
def _scatter(
    m: int, n: int, update: Array, target: Indices, blocks: Array, block: int, height: int
) -> None:
    """Add the lower trapezoid of an m×n update to the rows and columns `target` of a block."""
    for j in range(n):
        column = block + target[j] * height
        for i in range(j, m):
            blocks[unsigned(column + target[unsigned(i)])] += update[unsigned(j * m + i)]
