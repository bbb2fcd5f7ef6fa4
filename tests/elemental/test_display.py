"""`Display`, with graphics and without. No window opens."""

import sys

import numpy as np
import pytest

import hslcompat.elemental as El
from tests.elemental.problems import filled

VALUES = np.array([[0, 2], [-3, 0]])


@pytest.fixture
def pyplot(monkeypatch):
    """Draw in memory, but claim to have a screen."""
    matplotlib = pytest.importorskip("matplotlib")
    matplotlib.use("agg")
    from matplotlib import pyplot

    monkeypatch.setattr(matplotlib, "get_backend", lambda: "TkAgg")
    monkeypatch.setattr(pyplot, "show", lambda block: pyplot.gcf().canvas.draw())
    yield pyplot
    pyplot.close("all")


def test_plots(pyplot, capsys):
    El.Display(filled(El.Matrix, VALUES), "dense")
    axes = pyplot.gcf().axes[0]
    assert (axes.get_title(), axes.images[0].get_array().tolist()) == ("dense", VALUES.tolist())
    El.Display(filled(El.SparseMatrix, 1j * VALUES))
    (marks,) = pyplot.gcf().axes[0].collections
    assert (marks.get_offsets().tolist(), marks.get_array().tolist()) == ([[1, 0], [0, 1]], [2, 3])
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("cause", ["tryPython", "no screen", "no matplotlib"])
def test_prints_without_graphics(cause, pyplot, monkeypatch, capsys):
    if cause == "no screen":
        monkeypatch.setattr("matplotlib.get_backend", lambda: "agg")
    if cause == "no matplotlib":
        monkeypatch.setitem(sys.modules, "matplotlib", None)
    El.Display(filled(El.Matrix, VALUES), "title", cause != "tryPython")
    assert (capsys.readouterr().out, pyplot.get_fignums()) == ("title\n0 2\n-3 0\n", [])


def test_bad_arguments():
    with pytest.raises(TypeError, match="one of Elemental's containers"):
        El.Display(VALUES)
    with pytest.raises(TypeError, match="tryPython must be"):
        El.Display(El.Matrix(), "", "no")
