"""The left-looking supernodal factorization.

A finished supernode waits in the queue of the next supernode that its rows reach. That one
subtracts the update of everything in its queue, passes each on, and is then factored.
"""

# Supernode s has the columns J, and its block has the rows I, which start with J. The block becomes
#
#     B = A[I,J] + diag(shift) - sum of L[I,K] D[K] L[J,K]ᴴ,  and then  B = L[I,J] D[J] L[J,J]ᴴ,
#
# where the sum runs over the earlier supernodes t, with columns K, that have a row in J. The rows
# of t from J on are a subset of I, so every update has a place in the block.
#
#     first, offset, row_ptr, rows     the `supernodes.Layout` of `blocks`
#     entry_ptr, entry_row, source     the `pattern.PermutedLower`, which locates A in `values`
#     owner[j]                         the supernode of column j
#     head[s], behind[t]               the queue of s, as a linked list that ends in -1
#     cursor[t]                        where in `rows` the rows of t start that have yet to be used
#     place[i]                         the position of row i in the block of s, for i in I
#     target[i]                        that position for the i-th remaining row of t
#
# When s is reached, all earlier blocks are final, and each supernode that has rows left is in one
# queue: that of the owner of its row at the cursor. So the queue of s is exactly the sum above.

from numpy import uint64 as unsigned

from hslcompat._base.arrays import Array, Indices, Pointers
from hslcompat._base.jit import kernel, subkernel
from hslcompat._engines.ldl.dense import factor_block, subtract_product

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
    values: Array,
    owner: Indices,
    positive: bool,
    blocks: Array,
    d: Array,
    queues: Pointers,
    places: Indices,
    scaled: Array,
    update: Array,
) -> int:
    """Fill `blocks`, given as zeros, with L. `d` holds the shifts on entry and D on exit.

    Return n, or the position of the pivot that failed. The last four arrays are scratch:
    `queues` (3, supernodes) all -1, `places` (2, n), and room for a scaled block and an update.
    """
    head, behind, cursor = queues[0], queues[1], queues[2]
    place, target = places[0], places[1]
    for s in range(first.size - 1):
        start, end = first[s], first[s + 1]
        width = end - start
        height = width + row_ptr[s + 1] - row_ptr[s]
        block = offset[s]
        for j in range(width):
            place[start + j] = j
        for i in range(width, height):
            place[unsigned(rows[unsigned(row_ptr[s] + i - width)])] = i

        # Scatter A[I,J] and the shift into the block.
        for j in range(start, end):
            column = block + (j - start) * height
            for p in range(entry_ptr[j], entry_ptr[j + 1]):
                value = values[source[p]] if source[p] >= 0 else values[~source[p]].conjugate()
                blocks[column + place[entry_row[p]]] += value
            blocks[column + j - start] += d[j]

        while head[s] >= 0:
            t = head[s]
            head[s] = behind[t]
            top, m = cursor[t], row_ptr[t + 1] - cursor[t]
            n = 0  # Of the m rows that t has left, n are columns of s.
            for i in range(m):
                row = rows[unsigned(top + i)]
                target[i] = place[unsigned(row)]
                n += row < end
            # Those m rows of t's block are an m×k matrix at blocks[ia], and the update is m×n.
            k = first[t + 1] - first[t]
            lda = k + row_ptr[t + 1] - row_ptr[t]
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
            if n < m:  # t has rows beyond J
                cursor[t] = top + n
                _enqueue(head, behind, owner[rows[top + n]], t)

        done = factor_block(height, width, blocks, block, d, start, scaled, positive)
        if done < width:
            return int(start + done)
        if height > width:  # s joins the queue of its parent
            cursor[s] = row_ptr[s]
            _enqueue(head, behind, owner[rows[row_ptr[s]]], s)
    return d.size


@subkernel(inline=True)
def _enqueue(head: Pointers, behind: Pointers, receiver: int, sender: int) -> None:
    behind[sender] = head[receiver]
    head[receiver] = sender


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
