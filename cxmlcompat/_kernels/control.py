"""What the threads of a factorization share: the small-pivot policy, and whose turn it is.

Lines are factored a block at a time. A thread claims the next block, and works on a copy of it for
as long as earlier ones are unfinished. Only the last step, which one thread alone may take, writes
to the matrix. So a block whose thread is late can simply be claimed again by another.
"""

import math

from cxmlcompat._kernels.machine.simd import SIDE
from cxmlcompat._kernels.protocol import (
    CLAIMED,
    FINISHED,
    FIRST_SMALL,
    OUTCOME,
    OVERFLOW,
    REPLACE,
    REPLACEMENT,
    RUNNING,
    SMALL_PIVOT,
    SMALL_VALUE,
    STOP,
    TAKEN,
    THRESHOLD,
    ZERO_PIVOT,
)
from hslcompat._base.jit import subkernel
from hslcompat._base.machine.atomics import (
    compare_and_swap,
    give_way,
    observe,
    pause,
    publish,
)
from hslcompat._base.machine.memory import Memory, get, put

Shared = tuple[int, Memory, Memory]  # policy, pivoting, state


@subkernel(inline=True)
def accept(pivot: float, j: int, control: Shared) -> float:
    """Apply the small-pivot policy. Give the pivot to use, or 0 after recording why to stop."""
    policy, pivoting, state = control
    if get(pivoting, THRESHOLD) <= abs(pivot) < math.inf:
        return pivot
    outcome = OVERFLOW
    if abs(pivot) < math.inf:
        if get(state, FIRST_SMALL) == 0:
            put(state, FIRST_SMALL, j + 1)
            put(pivoting, SMALL_VALUE, pivot)
        usable: float = get(pivoting, REPLACEMENT) if policy == REPLACE else pivot
        if policy != STOP and usable != 0.0:
            return usable
        outcome = SMALL_PIVOT if policy == STOP else ZERO_PIVOT
    publish(state, OUTCOME, outcome)
    return 0.0


@subkernel
def wait_for(state: Memory, lines: int, patience: int) -> int:
    """Wait until so many lines are finished, and give their number; or -1 to drop the block.

    After `patience` pauses with no progress, the first unfinished block is offered again.
    """
    seen, left = -1, patience
    while observe(state, OUTCOME) == RUNNING:
        finished: int = observe(state, FINISHED)
        if finished >= lines:
            return finished
        left, seen = left - 1 if finished == seen else patience, finished
        if left > 0:
            pause()
        elif observe(state, TAKEN) == finished:
            publish(state, CLAIMED, finished & -SIDE)
            break
        else:  # Its thread is writing it back.
            give_way()
    return -1


@subkernel(inline=True)
def take(state: Memory, first: int, stop: int) -> bool:
    """Get the sole right to write the first unfinished block, unless another thread has it."""
    won: bool = compare_and_swap(state, TAKEN, first, stop)
    return won
