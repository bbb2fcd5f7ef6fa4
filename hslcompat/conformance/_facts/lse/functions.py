"""The helper functions that Elemental's examples for LSE call, on one rank."""

import re
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DECLARED, FactTable
from hslcompat.conformance._facts.lse.calling import container, entries
from hslcompat.conformance._facts.lse.containers import SAMPLE
from hslcompat.conformance._facts.lse.problems import reals
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("lse")

_A, _X, _Y = np.array([[1, 2j], [3, 4 - 1j]]), np.array([[1j], [2]]), np.array([[5], [1j]])
ORIENTATIONS = {
    "NORMAL": ("A", _A),
    "TRANSPOSE": ("the transpose of A", _A.T),
    "ADJOINT": ("the conjugate transpose of A", _A.conj().T),
}


def _product(orientation: str, El: Implementation) -> Array:
    A, X = container(El, "SparseMatrix", _A), container(El, "Matrix", _X)
    El.Multiply(getattr(El, orientation), 2.0, A, X, -3.0, Y := container(El, "Matrix", _Y))
    return reals(entries(Y))


for _value, (_name, (_words, _M)) in enumerate(ORIENTATIONS.items()):
    FACTS.add(
        f"orientation.{_name}", DECLARED, f"The orientation {_name} is {_value}.",
        _value, attrgetter(_name),
    )  # fmt: skip
    FACTS.add(
        f"Multiply.{_name}", DECLARED,
        f"Multiply({_name}, alpha, A, X, beta, Y) sets Y to alpha times {_words} times X, plus "
        "beta times Y.",
        reals(2 * _M @ _X - 3 * _Y), partial(_product, _name),
    )  # fmt: skip


def _sample(El: Implementation) -> Any:
    return container(El, "Matrix", SAMPLE)


@FACTS.fact("Zeros", DECLARED, "Zeros(A, m, n) makes A an m by n zero matrix.", np.zeros((3, 2)))
def _(El: Implementation) -> Array:
    El.Zeros(A := _sample(El), 3, 2)
    return entries(A)


@FACTS.fact("Copy", DECLARED, "Copy(A, B) gives B the shape and the entries of A.", SAMPLE)
def _(El: Implementation) -> Array:
    El.Copy(A := _sample(El), B := El.Matrix(El.dTag))
    A.Set(0, 0, 9.0)
    return entries(B)


@FACTS.fact("Scale", DECLARED, "Scale(alpha, A) multiplies A by alpha in place.", 2 * SAMPLE)
def _(El: Implementation) -> Array:
    El.Scale(2.0, A := _sample(El))
    return entries(A)


FACTS.add(
    "VCat", DECLARED, "VCat(A, B) returns A on top of B.",
    np.vstack([SAMPLE, np.ones(3)]),
    lambda El: entries(El.VCat(_sample(El), container(El, "Matrix", np.ones((1, 3))))),
)  # fmt: skip
FACTS.add(
    "FrobeniusNorm", DECLARED, "FrobeniusNorm returns the root of the sum of the squared entries.",
    30**0.5, lambda El: El.FrobeniusNorm(_sample(El)),
)  # fmt: skip


def _interval(El: Implementation, **given: float) -> list[float]:
    """Return the center and the radius of 10,000 draws, to the one decimal that is certain."""
    El.Uniform(A := El.Matrix(El.dTag), 100, 100, **given)
    low, high = np.quantile(entries(A), [0, 1])
    return [round((high + low) / 2, 1) + 0.0, round((high - low) / 2, 1)]


FACTS.add(
    "Uniform", DECLARED,
    "Uniform(A, m, n, center, radius) fills A with numbers from all over that interval.",
    [5.0, 2.0], partial(_interval, center=5.0, radius=2.0),
)  # fmt: skip
FACTS.add(
    "Uniform.center", DECLARED, "The center of Uniform's interval is 0 by default.",
    0.0, lambda El: _interval(El, radius=1.0)[0],
)  # fmt: skip
FACTS.add(
    "Uniform.radius", DECLARED, "The radius of Uniform's interval is 1 by default.",
    1.0, lambda El: _interval(El, center=0.0)[1],
)  # fmt: skip


def _shown(name: str, options: tuple[Any, ...], El: Implementation) -> list[float]:
    text = El.printed(lambda: getattr(El, name)(_sample(El), "title", *options))
    return [float(word) for word in re.findall(r"-?\d\S*", text.partition("title")[2])]


FACTS.add(
    "Print", DECLARED, "Print(A, title) prints the title, and then the entries of A by rows.",
    reals(SAMPLE), partial(_shown, "Print", ()),
)  # fmt: skip
FACTS.add(
    "Display", DECLARED, "Without graphics, Display(A, title, False) prints as Print does.",
    reals(SAMPLE), partial(_shown, "Display", (False,)),
)  # fmt: skip
FACTS.add(
    "mpi.WorldRank", DECLARED, "A process that runs alone has the mpi.WorldRank 0.",
    0, lambda El: El.mpi.WorldRank(),
)  # fmt: skip
FACTS.add(
    "mpi.WorldSize", DECLARED, "A process that runs alone has the mpi.WorldSize 1.",
    1, lambda El: El.mpi.WorldSize(),
)  # fmt: skip


@FACTS.fact("mpi.Time", DECLARED, "mpi.Time is later after some work than before it.")
def _(El: Implementation) -> bool:
    before = El.mpi.Time()
    np.sin(np.arange(1e5))
    return bool(El.mpi.Time() > before)
