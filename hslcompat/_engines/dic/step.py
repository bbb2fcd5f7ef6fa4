"""One step of CG, as a kernel that any number of threads enter at any time.

Each share of each sweep has a ticket, numbered on from step to step. The leading thread offers the
tickets of one step, and all threads take them in order. So a thread waits only for work that
another has begun, and one that comes late, or never, holds nothing up.
"""

from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Doubles, Pointers
from hslcompat._base.jit import kernel, subkernel
from hslcompat._base.machine.atomics import compare_and_swap, give_way, observe, pause, publish
from hslcompat._base.machine.memory import Memory, borrow
from hslcompat._engines.dic.groups import Lanes
from hslcompat._engines.dic.layout import GroupedMatrix
from hslcompat._engines.dic.sweeps import Recurrence, backward, forward
from hslcompat._engines.dic.wavefront import Shares, Wavefront
from hslcompat._engines.krylov.cg import Curvature, allows_step

LINE = 8  # numbers in a cache line. What different threads write lies so far apart.
TAKEN, OFFERED = 0, LINE
RHO, BETA, ALPHA = range(3)
SPINS = 500  # pauses, after which a waiting thread offers its processor to others at each turn
PATIENCE = 1500  # turns for which a helper waits for the next step: about half a millisecond


class Board(NamedTuple):
    """What the threads have in common, beside the vectors. All of it starts as 0."""

    tickets: Pointers  # TAKEN and OFFERED
    done: Pointers  # a line for each chunk, with the number of sweeps that it has been through
    scalars: Doubles  # RHO, BETA and ALPHA. With a rho of 0, a step computes only y.
    sums: Doubles  # a line for each chunk: the two sums of `backward`, then the five of `forward`


@subkernel
def _idle(turns: int) -> int:
    if turns < SPINS:
        pause()
    else:
        give_way()
    return turns + 1


@subkernel
def _wait(done: Memory, first: int, stop: int, sweeps: int) -> None:
    """Wait until some chunks have been through so many sweeps."""
    for chunk in range(first, stop):
        turns = 0
        while observe(done, LINE * chunk) < sweeps:
            turns = _idle(turns)


@subkernel
def _take(tickets: Memory, patience: int) -> int:
    """Return the next ticket, or -1 if none is offered for so many turns."""
    turns = 0
    while turns <= patience:
        ticket: int = observe(tickets, TAKEN)
        if ticket >= observe(tickets, OFFERED):
            turns = _idle(turns)
        elif compare_and_swap(tickets, TAKEN, ticket, ticket + 1):
            return ticket
    return -1


@subkernel(inline=True)
def _step_length(sums: Doubles, rho: float, limits: Curvature) -> float:
    """Return alpha, or 0 if no step may follow the direction."""
    curvature = squares = 0.0
    for line in range(0, len(sums), LINE):
        curvature, squares = curvature + sums[line], squares + sums[line + 1]
    alpha = rho / curvature
    return alpha if allows_step(curvature, squares, limits) and abs(alpha) < np.inf else 0.0


@kernel(allocates=False)
def take_shares(
    matrix: GroupedMatrix,
    inverse: Doubles,
    chunks: Wavefront,
    needs: Pointers,
    shares: Shares,
    lanes: Lanes,
    vectors: Recurrence,
    weights: Doubles,
    board: Board,
    limits: Curvature,
    leads: bool,
) -> None:
    """Start a step and see it finished, or else help with steps for as long as they come."""
    tickets, done, sums = borrow(board.tickets), borrow(board.done), board.sums
    starts, groups, count = shares.starts, chunks.groups, len(shares.starts) - 1
    if leads:
        publish(tickets, OFFERED, observe(tickets, OFFERED) + 2 * count)
    alpha, sweep_of_alpha = 0.0, 0
    while True:
        ticket = _take(tickets, 0 if leads else PATIENCE)
        if ticket < 0:
            break
        sweep, place = ticket // count + 1, ticket % count
        rho, beta = board.scalars[RHO], board.scalars[BETA]
        if sweep % 2:
            end = starts[count - place]
            _wait(done, end, end + shares.inner[count - place], sweep)
            for c in range(end - 1, starts[count - place - 1] - 1, -1):
                if rho != 0:
                    _wait(done, needs[4 * c + 2], needs[4 * c + 3], sweep)
                    stretch, at = (groups[c], groups[c + 1], chunks.above[c + 1] - 1), LINE * c
                    sums[at], sums[at + 1] = backward(
                        matrix, inverse, vectors, beta, stretch, lanes
                    )
                publish(done, LINE * c, sweep)
            continue
        if sweep_of_alpha != sweep:
            _wait(done, 0, len(groups) - 1, sweep - 1)
            alpha, sweep_of_alpha = _step_length(sums, rho, limits), sweep
        if place == 0:
            board.scalars[ALPHA] = alpha
        _wait(done, starts[place] - shares.inner[place], starts[place], sweep)
        for c in range(starts[place], starts[place + 1]):
            if alpha != 0 or rho == 0:
                _wait(done, needs[4 * c], needs[4 * c + 1], sweep)
                stretch, at = (groups[c], groups[c + 1], chunks.below[c]), LINE * c
                found = forward(matrix, inverse, vectors, weights, alpha, stretch, lanes)
                sums[at + 2], sums[at + 3], sums[at + 4], sums[at + 5], sums[at + 6] = found
            publish(done, LINE * c, sweep)
    if leads:
        _wait(done, 0, len(groups) - 1, observe(tickets, OFFERED) // count)
