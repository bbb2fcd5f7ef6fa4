"""`Print` and `Display`. Both are collective, and rank 0 shows the matrix."""

import importlib.util
from typing import Any

import numpy as np

from hslcompat._base.arguments import logical
from hslcompat.elemental._matrices.containers import Container
from hslcompat.elemental._matrices.storage import SparseContainer
from hslcompat.elemental._problem.operands import container, team_among

_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")  # which show nothing


def Print(A: Container, title: str = "") -> None:
    """Print a dense matrix by rows, or a sparse one as lines of i, j and value. Rank 0 prints."""
    team = team_among(A)
    with team.together():
        if isinstance(container("A", A), SparseContainer):
            lines = sorted(zip(*A._gathered(), strict=True), key=lambda entry: entry[:2])
        else:
            lines = list(A.ToNumPy())
        if team.rank == 0:
            heading = [title] if title else []
            print(*heading, *(" ".join(map(str, line)) for line in lines), sep="\n", flush=True)


def Display(A: Container, title: str = "", tryPython: bool = True) -> None:
    """Plot a matrix with matplotlib on rank 0, without waiting for the window to close.

    It calls `Print` instead if `tryPython` is false, if there are no graphics, or if A is empty.
    """
    team = team_among(A)
    with team.together():
        wanted = logical("tryPython", tryPython) and 0 not in container("A", A)._shape
        if not team.allgather(wanted and team.rank == 0 and _has_graphics())[0]:
            Print(A, title)
            return
        entries = A._gathered() if isinstance(A, SparseContainer) else A.ToNumPy()
        if team.rank == 0:
            _plot(entries, A._shape, title)


def _has_graphics() -> bool:
    if importlib.util.find_spec("matplotlib") is None:
        return False
    import matplotlib

    return matplotlib.get_backend().lower() not in _FILE_BACKENDS


def _plot(entries: Any, shape: tuple[int, int], title: str) -> None:
    """Draw a dense array as an image, or rows, columns and values as a mark for each."""
    from matplotlib import pyplot

    values = entries[2] if isinstance(entries, tuple) else entries
    label, shades = ("modulus", np.abs(values)) if np.iscomplexobj(values) else ("value", values)
    figure, axes = pyplot.subplots()
    drawn: Any
    if isinstance(entries, tuple):
        side = max(200 / max(shape), 1)  # in points
        drawn = axes.scatter(entries[1], entries[0], side**2, shades, marker="s", linewidths=0)
        axes.set(xlim=(-0.5, shape[1] - 0.5), ylim=(shape[0] - 0.5, -0.5))
    else:
        drawn = axes.imshow(shades, aspect="auto")
    axes.set_title(title, parse_math=False)
    figure.colorbar(drawn, label=label)
    pyplot.show(block=False)
    figure.canvas.flush_events()
