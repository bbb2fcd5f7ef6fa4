"""Why a symmetric system has no solution."""

from collections.abc import Iterable, Iterator

import numpy as np
import scipy.sparse as sp

from hslcompat._base.arrays import Doubles, Pointers
from hslcompat._engines.krylov.blocks import NOISE
from hslcompat._solvers.systems.base import Auxiliary, Iterate
from hslcompat._solvers.systems.symmetric import SymmetricGoal, SymmetricSystem

NAMED = 4  # runs of rows that a message lists
BODIES = 8  # unconnected parts of the matrix that are searched for a null vector
NEGLIGIBLE = 1e-4  # of the largest entry of a null vector, which is not known any better


def unused_load(system: SymmetricSystem, b: Doubles, rtol: float) -> str:
    """Say so if b is not zero in an empty row, beside its usual entries."""
    empty = system.given.fixed[system.given.pivots == 0]
    if not b[empty].any():
        return ""
    loaded = empty[np.abs(b[empty]) > rtol * np.median(np.abs(b[b != 0]))]
    if not loaded.size:
        return ""
    return (
        f"the system has no solution: {system.name} is singular, since it is empty in "
        f"{_rows(system, loaded)}, and b is not zero there"
    )


def search(system: SymmetricSystem, best: Iterate, auxiliary: Auxiliary) -> Iterator[Doubles]:
    """Yield null vectors of the unconnected parts that are furthest from solved.

    One at a time, since the rounding errors of one part can outweigh the whole load of another.
    """
    from scipy.sparse.csgraph import connected_components  # Few runs need it.

    graph = sp.csc_array(system.lower[::-1], (system.n, system.n)) != 0
    labels = connected_components(graph, directed=False)[1]
    misses = np.bincount(labels, (best.weights * best.r) ** 2)
    for body in np.argsort(-misses, kind="stable")[:BODIES]:
        if (null := system.find_null(best.r * (labels == body), auxiliary)) is not None:
            yield null


def inconsistency(
    system: SymmetricSystem, goal: SymmetricGoal, best: Iterate, nulls: Iterable[Doubles]
) -> str:
    """Say so if b has a part along these null vectors, which no x can account for."""
    for null in nulls:
        sizes = np.abs(null) / system.scale
        z = np.where(sizes > NEGLIGIBLE**1.5 * sizes.max(), null, 0)
        z /= z[np.argmax(np.abs(z))]
        parts = z * goal.load
        size, noise = np.abs(parts).sum(), NOISE * (np.abs(z) @ best.terms)
        clear = abs(parts.sum()) > max(NEGLIGIBLE, goal.tolerance.scaled) * size
        if clear or abs(z @ best.r) > noise + goal.tolerance.scaled * size:
            total = float(parts.sum() if clear else z @ best.r) * goal.b_unit * system.given.sign
            return (
                f"the system has no solution: {system.name} is singular, and b is inconsistent "
                f"with it. {_condition(system, z, parts, total)}. Balance b or hold an unknown "
                "fixed, or use lstsq for the best fit"
            )
    return ""


def _condition(system: SymmetricSystem, z: Doubles, parts: Doubles, total: float) -> str:
    sizes = np.abs(z) / system.scale
    support = np.flatnonzero(sizes > NEGLIGIBLE * sizes.max())
    rows = _rows(system, support)
    if np.abs(z[support] - 1).max() < 10 * NEGLIGIBLE and not system.interleaved:
        text = f"The entries of b in {rows} must add up to 0, but add up to {total:.3g}"
    else:
        text = f"It has a null vector z in {rows}, and z'b must be 0, but is {total:.3g}"
        text += " for max|z| = 1"
    pushing = parts * np.sign(parts.sum())
    largest = np.flatnonzero(pushing > pushing.max() / 2)
    if 0 < len(largest) <= NAMED and len(largest) < len(support):
        text += f"; the largest part comes from {_rows(system, largest)}"
    return text


def _rows(system: SymmetricSystem, rows: Pointers) -> str:
    """List ascending rows in the caller's numbers, as in "rows 0 to 9, 12"."""
    rows = np.unique(rows // (1 + system.interleaved))
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1)[:NAMED] + 1)
    words = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs[:NAMED]]
    more = f" and {len(runs[NAMED])} more" if len(runs) > NAMED else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(words)}{more} (counting from 0)"
