"""Pickles and linked programs of release 0.1.0 keep working. New ones name only stable paths."""

import copy
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cxmlcompat
import hslcompat as hsl
from hslcompat import adpcg, elemental as El
from tests.support import ROOT

STORED = Path(__file__).with_name("stored")


def samples():
    """One object of every class that can be pickled. `stored/all-1.pickle` is this, from 0.1.0."""
    A, b = hsl.gallery.poisson(3, 3), np.arange(9.0)
    solution, solver = hsl.solve(A, b, x0=0 * b), adpcg.AdaptiveCG(direct=True, clock=lambda: 0.0)
    with solver.round(A):
        result = solver.solve(b)
    dense, sparse, ctrl = El.Matrix(), El.SparseMatrix(El.zTag), El.LeastSquaresCtrl_s(alpha=0.5)
    El.Copy(A, dense)
    El.Copy(A, sparse)
    ctrl.sqsdCtrl.solveCtrl.maxIts = 7
    return {
        "solution": solution,
        "failure": hsl.ConvergenceError("missed", solution),
        "operator": hsl.ichol(A),
        "hsl": [getattr(hsl, f"mi{package}_{kind}")()
                for package in (28, 30, 35) for kind in ("control", "info", "keep")],
        "containers": [dense, sparse],
        "ctrls": [ctrl, El.LeastSquaresCtrl_d(time=True)],
        "result": result,
        "records": [solver.stats, *solver.history, adpcg.cg_getstats(adpcg.adpcg())],
        "normal": adpcg.NormalEquations(A, b),
        "errors": [adpcg.StateError("early"), hsl.io.MatrixFileError("a.mtx", 3, "short")],
        "file": hsl.io.MatrixFile(A, None, "grid"),
        "skyline": [cxmlcompat.IParam(idet=1), cxmlcompat.RParam(), cxmlcompat.IError.BAD_N,
                    cxmlcompat.Skyline.from_sparse(A), hsl.FortranArray(b)],
    }  # fmt: skip


def class_paths(content):
    """The project's classes that a pickle of protocol 2 names, as "module name"."""
    found = {arg for code, arg, _ in pickletools.genops(content) if code.name == "GLOBAL"}
    return {path for path in found if path.startswith(("hslcompat", "cxmlcompat"))}


@pytest.mark.parametrize("written", ["by 0.1.0", "now"])
def test_pickles_load_whole(written):
    new = samples()
    content = pickle.dumps(new) if written == "now" else (STORED / "all-1.pickle").read_bytes()
    old = pickle.loads(content)
    A, b = hsl.gallery.poisson(3, 3).toarray(), np.arange(9.0)
    for x in old["solution"].x, old["failure"].result.x, old["result"].x:
        np.testing.assert_allclose(x, np.linalg.solve(A, b))
    np.testing.assert_allclose(old["operator"] @ b, new["operator"] @ b)
    np.testing.assert_allclose(old["solution"].preconditioner @ b, b / A.diagonal())
    for matrix in [*(M.ToNumPy() for M in old["containers"]), old["file"].matrix.toarray()]:
        np.testing.assert_array_equal(matrix, A)
    np.testing.assert_allclose(old["normal"] @ b, A @ (b * (A.T @ b)))
    assert old["solution"].stages[0][:2] == ("diagonal", 9)
    assert old["result"].status is adpcg.Status.SUCCESS
    for key in "hsl", "ctrls", "records", "errors", "skyline":
        assert repr(old[key]) == repr(new[key])


def test_an_old_pickle_loads_in_a_process_that_has_imported_nothing():
    script = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)['solution']))"
    content = (STORED / "all-1.pickle").read_bytes()
    printed = subprocess.check_output([sys.executable, "-c", script], input=content, cwd=ROOT)
    assert printed.decode().strip() == "<class 'hslcompat.solvers.Solution'>"


def test_new_pickles_name_public_modules_only():
    paths = class_paths(pickle.dumps(samples(), protocol=2))
    assert len(paths) >= len(class_paths((STORED / "all-1.pickle").read_bytes()))
    assert [path for path in paths if "._" in path] == []


class Tuned(El.LeastSquaresCtrl_d):
    def __init__(self, note):
        super().__init__(alpha=0.5)
        self.note = note


def test_a_users_subclass_of_a_control_keeps_its_state():
    ctrl, old = Tuned("mine"), object.__new__(Tuned)
    old.__setstate__(object.__getstate__(ctrl))  # as 0.1.0 wrote it
    for twin in old, copy.deepcopy(ctrl), pickle.loads(pickle.dumps(ctrl)):
        assert (twin, twin.note) == (ctrl, "mine")


def test_a_field_that_a_pickle_lacks_takes_its_default():
    ctrl = object.__new__(El.LeastSquaresCtrl_s)
    ctrl.__setstate__((1, {"alpha": 0.5}))
    assert ctrl == El.LeastSquaresCtrl_s(alpha=0.5)


@pytest.mark.parametrize("key", ["solution", "result", "file"])
def test_a_record_of_a_later_format_is_refused(key):
    record = samples()[key]
    with pytest.raises(ValueError, match="format 2; upgrade"):
        record.__setstate__((2, {}))


@pytest.mark.parametrize(("format", "module"), [(1, "_link.runtime"), (2, "_stable_names")])
def test_every_routine_of_a_linked_program_finds_its_handler(format, module):
    """The labels are those that its library holds, and its bridge imports this module."""
    script = f"""if True:
        import sys, hslcompat.{module}
        bind = sys.modules["hslcompat.{module}"].bind
        for label in sys.stdin:
            print(bind(print, label).__wrapped__.__self__.name)
    """
    labels = (STORED / f"labels-{format}.txt").read_text()
    command = [sys.executable, "-c", script]
    printed = subprocess.check_output(command, input=labels, cwd=ROOT, text=True)
    assert printed.split() == [label.split()[0] for label in labels.splitlines()]
