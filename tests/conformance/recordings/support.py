"""Small drivers that take a slip, and recording them in this process."""

import contextlib
import json
import os
import subprocess
import sys

import numpy as np
import scipy.sparse as sp

import cxmlcompat
import hslcompat
from cxmlcompat import IParam, RParam, Skyline
from cxmlcompat.params import ROUTINES
from hslcompat._base.recording import layout
from hslcompat._base.recording.recorder import Recorder
from tests.support import ROOT

N, NBX = 6, 3


class Library:
    """Calls the routines by name. `changes` replace the arguments of the routine `where`.

    A change is a value or a function of the right one. With `folder`, the calls are recorded.
    """

    def __init__(self, folder=None, where=None, **changes):
        self.recorder = folder and Recorder(str(folder))
        self.where, self.changes, self.log = where, changes, []

    def __call__(self, name, **given):
        routine = getattr(hslcompat if name.startswith("mi") else cxmlcompat, name)
        if self.recorder:
            routine = self.recorder.wrap(routine)
        for key, change in self.changes.items() if self.where == name else ():
            given[key] = change(given.get(key)) if callable(change) else change
        result = routine(**given)
        self.log.append((name, repr(result), repr(given)))
        return result

    def run(self, driver):
        """A `TypeError` ends the driver, as it would a program."""
        try:
            driver(self)
        except TypeError as error:
            self.log.append(str(error))
        if self.recorder and (writer := self.recorder._writer):
            os.close(writer._calls)
            if not self.recorder._stopped:
                os.close(writer._arrays)
        return self.log


def setting(subscript, value):
    """The change that assigns to an element, counted from 0."""

    def change(array):
        array = np.array(array, order="F")
        array[subscript] = value(array[subscript]) if callable(value) else value
        return array

    return change


def field(name, value):
    """The change that assigns to a component."""
    return lambda record: setattr(record, name, value) or record


def random(*shape):
    return np.asfortranarray(np.random.default_rng(shape).uniform(0.1, 1, shape))


def square(symmetric=True, scale=1.0):
    A = np.triu(np.tril(random(N, N), 2), -2) + 4 * np.eye(N)
    return np.outer(scale, scale) * (A + A.T if symmetric else A)


def columns(matrix, dtype=float, suffix=""):
    matrix = sp.csc_array(matrix)
    arrays = matrix.indptr + 1, matrix.indices + 1, matrix.data.astype(dtype)
    return dict(zip((f"ptr{suffix}", f"row{suffix}", f"val{suffix}"), arrays, strict=True))


def types(package, **controls):
    keep, control, info = (
        getattr(hslcompat, f"{package}_{k}") for k in ("keep", "control", "info")
    )
    return {"keep": keep(), "info": info()}, control(unit_error=-1, unit_warning=-1, **controls)


def mi28(call, dtype=float, A=None, sides=None, **controls):
    held, control = types("mi28", **controls)
    matrix = columns(np.tril(square() if A is None else A), dtype)
    extras = {"scale": random(N), "perm": np.array([2, 3, 1, 5, 6, 4])}
    call("mi28_factorize", n=N, **matrix, lsize=1, rsize=1, control=control, **held, **extras)
    for z in [random(N)] if sides is None else sides:
        call("mi28_precondition", n=N, z=z.astype(dtype), y=np.zeros(N, dtype), **held)
    call("mi28_solve", trans=True, n=N, z=np.ones(N, dtype), y=np.zeros(N, dtype), **held)
    call("mi28_finalise", **held)


def mi30(call, dtype=float):
    held, control = types("mi30")
    K = np.tril(square())
    K[-2:, -2:] = 0
    call("mi30_factorize", n=N, m=2, **columns(K, dtype), lsize=1, rsize=1, control=control, **held)
    for name, job in (("mi30_precondition", 2), ("mi30_solve", 3)):
        call(name, job=job, n=N, z=random(N).astype(dtype), y=np.zeros(N, dtype), **held)
    call("mi30_finalise", **held)


def tall():
    return np.triu(np.tril(random(N + 3, N), 1), -3)


def mi35(call, dtype=float):
    held, control = types("mi35")
    A, shape = columns(tall(), dtype), {"m": N + 3, "n": N, "control": control}
    weight, b, fill = random(N + 3), random(N + 3, 1), {"lsize": 2, "rsize": 2}
    weight[4] = 0
    shape["m"], _ = call("mi35_check_matrix", **shape, **A, info=held["info"], weight=weight, b=b)
    call("mi35_factorize", **shape, **A, **fill, **held, weight=weight)
    z = random(N).astype(dtype)
    call("mi35_solve", trans=False, n=N, z=z, y=z, **held)
    A = {f"{name}A": array for name, array in A.items()}
    C = call("mi35_formC", **shape, **A, ptrC=None, rowC=None, valC=None, info=held["info"])
    C = dict(zip(("ptr", "row", "val"), C, strict=True))
    call("mi35_factorizeC", n=N, **C, **fill, control=control, **held)
    call("mi35_precondition", n=N, z=z, y=z, **held)
    call("mi35_finalise", **held)


def skyline(call, name, istore=1, A=None, nbx=NBX, idefault=1, rparam=None, **slots):
    """Call one routine, after the factorization that it needs."""
    unsymmetric, job = name.startswith("du"), name[-1]
    A = square(not unsymmetric) if A is None else A
    s = Skyline.from_sparse(A, istore=istore, symmetric=not unsymmetric)
    given = {"n": N, "au": s.au, "iaudiag": s.iaudiag, "nau": s.nau}
    given |= {"al": s.al, "ialdiag": s.ialdiag, "nal": s.nal} if unsymmetric else {}
    given |= {"iwrk": np.zeros(3 * N, np.int32), "rwrk": np.zeros(3 * N)}
    copies = {key: given[key].copy() for key in ("au", "al") if key in given}

    def parameters(routine):
        chosen = {"niparam": 100, "nrparam": 100, "niwrk": 3 * N, "nrwrk": 3 * N, "iounit": -6}
        chosen |= {"idefault": idefault, "istore": istore}
        chosen |= {"idet": 1, "inertia": 1, "itmax": 4, "inorm": 1} if idefault else {}
        known = {k: v for k, v in (chosen | slots).items() if k in ROUTINES[routine].integers}
        reals = {"anorm": 9.5} if routine[-1] == "c" else {"pvt_sml": 1e-9} | (rparam or {})
        reals = {k: v for k, v in reals.items() if k in ROUTINES[routine].reals}
        return {"iparam": IParam(routine, **known).array, "rparam": RParam(routine, **reals).array}

    if job in "scr" or slots.get("ifactor"):
        call(name[:-1] + "f", **given | copies, **parameters(name[:-1] + "f"))
    if job in "sc":
        given |= copies
    if job in "sd":
        given |= {"bx": random(N, nbx), "ldbx": N, "nbx": nbx}
    if job in "rx":
        given |= {f"{key}f": value for key, value in copies.items()}
        given |= {"b": random(N, nbx), "ldb": N, "x": np.zeros((N, nbx), order="F"), "ldx": N}
        given |= {"ferr": np.zeros(nbx), "berr": np.zeros(nbx), "nbx": nbx}
    call(name, **given, **parameters(name))


def sky(name, **options):
    return lambda call: skyline(call, name, **options)


def sample(call):
    """The driver of the stored recordings."""
    mi28(call, iorder=3, iscale=5)
    mi30(call, np.float32)
    mi35(call)
    skyline(call, "dsskyx")
    skyline(call, "duskys", istore=3)
    skyline(call, "duskyd", istore=2)
    skyline(call, "dsskyf", istore=2, niwrk=1)


def lines_of(folder):
    return [json.loads(line) for line in (folder / layout.CALLS).read_bytes().splitlines()]


@contextlib.contextmanager
def editing(folder):
    """Give the lines of the calls as objects, and write them back with the right checksums."""
    header, *records = lines_of(folder)
    yield records
    sealed = [layout.call_line({k: v for k, v in r.items() if k != "crc"}) for r in records]
    (folder / layout.CALLS).write_bytes(json.dumps(header).encode() + b"\n" + b"".join(sealed))


def python(script, cwd, **variables):
    """Run a program of its own, with these environment variables."""
    env = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=600)
