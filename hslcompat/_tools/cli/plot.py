"""The picture of a solve: the matrix, the factor and the convergence, side by side."""

import importlib.util
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat._tools.cli.terminal.text import escape, printable

INK = "#1f4e8c"
_FORMATS = ("png", "svg", "pdf")
_CELLS = 300  # along the longer side of a pattern


def image_format(path: Path) -> str:
    """Return the format that a name asks for, if it can be drawn."""
    name = path.suffix[1:].lower()
    if name not in _FORMATS:
        raise CommandError(Exit.USAGE, f"--plot {path}: the name must end in .png, .svg or .pdf")
    if importlib.util.find_spec("matplotlib") is None:
        remedy = "install it, or this package with its extra `plot`"
        raise CommandError(Exit.ENVIRONMENT, f"--plot needs Matplotlib: {remedy}")
    return name


def render(
    name: str, matrix: sp.csc_array, draw: Callable[[Any, Any], None], image_format: str
) -> bytes:
    """Draw the matrix, let `draw` fill the other two panels, and return the image file."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 4.6), dpi=130, layout="constrained")
    title = figure.suptitle("", parse_math=False, usetex=False)
    title.set_text(_drawable(name, title.get_fontproperties()))
    first, *others = figure.subplots(1, 3)
    pattern(first, matrix, "Matrix")
    draw(*others)
    image = io.BytesIO()
    figure.savefig(image, format=image_format)
    return image.getvalue()


def _drawable(text: str, font: Any) -> str:
    """Make text printable, and escape the letters that would be drawn as empty boxes."""
    from matplotlib.font_manager import findfont, get_font

    faces = []
    for family in font.get_family():  # Matplotlib falls back from each to the next.
        member = font.copy()
        member.set_family(family)
        faces.append(get_font(findfont(member)))
    return "".join(
        letter if any(face.get_char_index(ord(letter)) for face in faces) else escape(letter)
        for letter in printable(text)
    )


def pattern(axes: Any, matrix: sp.csc_array, title: str) -> None:
    """Draw where the entries are. A cell of a large matrix is darker the more of them it holds."""
    from matplotlib.colors import LinearSegmentedColormap, LogNorm

    entries, (m, n) = matrix.tocoo(), matrix.shape
    cells = min(m, _CELLS), min(n, _CELLS)
    places = [
        index.astype(np.int64) * count // size
        for index, count, size in zip(entries.coords, cells, (m, n), strict=True)
    ]
    counts = np.bincount(places[0] * cells[1] + places[1], minlength=cells[0] * cells[1])
    most = counts.max()
    axes.imshow(
        np.ma.masked_equal(counts.reshape(cells), 0),
        cmap=LinearSegmentedColormap.from_list("density", ["#9dbbe0", INK]),
        norm=LogNorm(1 if most > 1 else 0.5, max(most, 1)),
        extent=(0.5, n + 0.5, m + 0.5, 0.5),
        interpolation="nearest",
    )
    frame(axes, matrix.shape, f"{title}: {matrix.nnz:,} entries")


def frame(axes: Any, shape: tuple[int, int], title: str) -> None:
    """Label a panel that shows a matrix, with rows and columns counted from 1."""
    m, n = shape
    axes.set(title=title, xlabel="column", ylabel="row", aspect="auto")
    axes.set(xlim=(0.5, n + 0.5), ylim=(m + 0.5, 0.5), box_aspect=min(m / n, 2))
    axes.locator_params(integer=True, nbins=4)


def convergence(
    axes: Any, histories: Sequence[ArrayLike], step: str, measure: str, goal: tuple[str, float]
) -> None:
    """Draw a curve for each right side, and a line for the goal, given as its name and value."""
    name, level = goal
    if not histories:
        axes.text(0.5, 0.5, "No solution was computed", ha="center", fontsize="large")
        axes.set_axis_off()
        return
    for history in histories:
        values = np.asarray(history, float)
        values = np.where(values > 0, values, level * 1e-3)  # a logarithmic axis has no zero
        axes.plot(values, color=INK, marker="o" if len(values) < 30 else "", markersize=4)
    axes.axhline(level, color="gray", linestyle="--", linewidth=1, label=name)
    axes.set(title="Convergence", xlabel=step, ylabel=measure, yscale="log")
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.grid(alpha=0.25)
    axes.legend()
