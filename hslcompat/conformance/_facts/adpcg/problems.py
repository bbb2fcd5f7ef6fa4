"""Small systems on which the course of CG is known."""

import numpy as np

from hslcompat._base.arrays import Doubles

N, STEPS = 12, 3  # the order of the matrices, and the steps that a solve is usually allowed


def chain(n: int) -> tuple[Doubles, Doubles]:
    """Return the second difference of order n, and the first unit vector as a right side.

    With the diagonal as preconditioner, CG leaves a residual of 1/(k + 1) after k < n steps, and
    finishes in step n unless it has been restarted.
    """
    return 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1), np.eye(n)[0]


CHAIN, SLOW = chain(N)
SOLUTION = np.arange(N, 0, -1) / (N + 1)  # for SLOW
QUICK = np.sin(np.pi * np.arange(1, N + 1) / (N + 1))  # An eigenvector of CHAIN takes one step.
ONES = np.ones(N)
DIAGONAL = np.diag(np.arange(1.0, N + 1))  # One step with its diagonal, many with CHAIN's factor.
INDEFINITE = CHAIN - np.eye(N)  # Its diagonal is positive.

# The first right side takes one step. With the second, p'Ap is zero and there is no solution.
SINGULAR, IN_RANGE, OUT_OF_RANGE = np.ones((2, 2)), np.ones(2), np.array([1.0, -1.0])
