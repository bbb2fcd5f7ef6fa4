"""The five containers, their tags and their methods, on one rank."""

from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._fact import DECLARED, OURS, FactTable
from hslcompat.conformance._facts.lse.calling import container, entries
from hslcompat.conformance._facts.lse.problems import TYPES
from hslcompat.conformance._implementation import Implementation

FACTS = FactTable("lse")

DENSE_KINDS = ("Matrix", "DistMatrix", "DistMultiVec")
SPARSE_KINDS = ("SparseMatrix", "DistSparseMatrix")
SAMPLE = np.array([[1.0, 0, 2], [0, -3, 4]])


def _type_of(El: Implementation, kind: str, *tag: Any) -> str:
    held = getattr(El, kind)(*tag)
    held.Resize(1, 1)
    dtype = entries(held).dtype
    return "integer" if dtype.kind == "i" else dtype.name


def _tagged(name: str, El: Implementation) -> str:
    return _type_of(El, "Matrix", getattr(El, name))


for _value, (_letter, _type) in enumerate({"i": "integer", **TYPES}.items()):
    _name = f"{_letter}Tag"
    FACTS.add(f"tag.{_name}", DECLARED, f"The tag {_name} is {_value}.", _value, attrgetter(_name))
    FACTS.add(
        f"tag.{_name}.type", DECLARED, f"A Matrix that is made with {_name} has {_type} entries.",
        _type, partial(_tagged, _name),
    )  # fmt: skip


def _shapes(kind: str, El: Implementation) -> list[int]:
    held = getattr(El, kind)(El.dTag)
    new = [held.Height(), held.Width()]
    held.Resize(3, 2)
    return [*new, held.Height(), held.Width()]


def _set_and_got(kind: str, El: Implementation) -> list[float]:
    held = container(El, kind, SAMPLE)
    held.Set(0, 2, 7.0)
    return [held.Get(0, j) for j in range(3)]


def _resized(kind: str, shape: tuple[int, int], El: Implementation) -> Array:
    held = container(El, kind, SAMPLE)
    held.Resize(*shape)
    return entries(held)


def _updated(kind: str, method: str, El: Implementation) -> Array:
    held = container(El, kind, SAMPLE)
    held.Reserve(3)
    for update in ((0, 1, 5.0), (1, 2, 1.0), (1, 2, 2.0)):
        getattr(held, method)(*update)
    held.ProcessQueues()
    return entries(held)


def _local_rows(kind: str, El: Implementation) -> list[int]:
    held = container(El, kind, SAMPLE.T)
    return [held.GlobalRow(row) for row in range(held.LocalHeight())]


_UPDATED = [[1.0, 5.0, 2.0], [0.0, -3.0, 7.0]]

for _kind in DENSE_KINDS + SPARSE_KINDS:
    FACTS.add(
        f"{_kind}.tag", DECLARED, f"The tag of a {_kind} is dTag by default, for float64 entries.",
        "float64", partial(_type_of, kind=_kind),
    )  # fmt: skip
    FACTS.add(
        f"{_kind}.shape", DECLARED,
        f"A new {_kind} has a Height and a Width of 0, and Resize(3, 2) sets them.",
        [0, 0, 3, 2], partial(_shapes, _kind),
    )  # fmt: skip
for _kind in DENSE_KINDS:
    FACTS.add(
        f"{_kind}.Set", DECLARED,
        f"Set replaces one entry of a {_kind} and Get reads one. Their indices count from 0.",
        [1.0, 0.0, 7.0], partial(_set_and_got, _kind),
    )  # fmt: skip
    FACTS.add(
        f"{_kind}.Resize", OURS,
        f"Resizing a {_kind} keeps the entries that still fit, and makes the new ones zero.",
        [[1.0, 0.0], [0.0, -3.0], [0.0, 0.0]], partial(_resized, _kind, (3, 2)),
    )  # fmt: skip
for _kind, _mark in zip(SPARSE_KINDS, (DECLARED, OURS), strict=True):
    FACTS.add(
        f"{_kind}.QueueUpdate", DECLARED,
        f"ProcessQueues adds to a {_kind} each value that QueueUpdate was given, even where "
        "several are for one entry.",
        _UPDATED, partial(_updated, _kind, "QueueUpdate"),
    )  # fmt: skip
    FACTS.add(
        f"{_kind}.Resize", _mark, f"Resizing a {_kind} to the shape that it has keeps its entries.",
        SAMPLE, partial(_resized, _kind, (2, 3)),
    )  # fmt: skip
for _kind in ("DistSparseMatrix", "DistMultiVec"):
    FACTS.add(
        f"{_kind}.GlobalRow", DECLARED,
        f"A lone rank holds all the rows of a {_kind} in order, as LocalHeight and GlobalRow tell.",
        [0, 1, 2], partial(_local_rows, _kind),
    )  # fmt: skip
FACTS.add(
    "DistSparseMatrix.QueueLocalUpdate", DECLARED,
    "QueueLocalUpdate queues a value to be added to an entry of one of this rank's rows.",
    _UPDATED, partial(_updated, "DistSparseMatrix", "QueueLocalUpdate"),
)  # fmt: skip
FACTS.add(
    "SparseMatrix.ToSciPy", OURS, "ToSciPy returns a SparseMatrix as a SciPy sparse array.",
    SAMPLE, lambda El: container(El, "SparseMatrix", SAMPLE).ToSciPy().toarray(),
)  # fmt: skip


def _after(kind: str, method: str, arguments: tuple[Any, ...], El: Implementation) -> Array:
    held = container(El, kind, SAMPLE)
    getattr(held, method)(*arguments)
    return entries(held)


def _passively_updated(El: Implementation) -> Array:
    held = container(El, "DistSparseMatrix", SAMPLE)
    held.Reserve(1, 1)
    held.QueueUpdate(1, 2, 3.0, True)
    held.ProcessQueues()
    return entries(held)


def _got_locally(kind: str, El: Implementation) -> float:
    return container(El, kind, SAMPLE).GetLocal(1, 2)


def _first_local_row(kind: str, El: Implementation) -> int:
    return container(El, kind, SAMPLE).FirstLocalRow()


def _slice_and_whole(kind: str, El: Implementation) -> list[float]:
    """Double a slice. List its entries, and then that row of the matrix."""
    held = container(El, kind, SAMPLE)
    El.Scale(2.0, part := held[1:2, 1:3])
    return [*entries(part)[0], *entries(held)[1]]


_SEVEN = [[1.0, 0.0, 2.0], [0.0, -3.0, 7.0]]

for _kind in SPARSE_KINDS:
    FACTS.add(
        f"{_kind}.Resize.empties", DECLARED, f"Resizing a {_kind} to a new shape empties it.",
        np.zeros((3, 2)), partial(_resized, _kind, (3, 2)),
    )  # fmt: skip
for _kind in ("Matrix", "DistMatrix", *SPARSE_KINDS):
    FACTS.add(
        f"{_kind}.Update", DECLARED, f"Update adds a value to an entry of a {_kind} at once.",
        _SEVEN, partial(_after, _kind, "Update", (1, 2, 3.0)),
    )  # fmt: skip
for _kind in ("DistMatrix", "DistMultiVec", "DistSparseMatrix"):
    FACTS.add(
        f"{_kind}.UpdateLocal", DECLARED,
        f"UpdateLocal adds a value to an entry of this rank's part of a {_kind}.",
        _SEVEN, partial(_after, _kind, "UpdateLocal", (1, 2, 3.0)),
    )  # fmt: skip
for _kind in ("DistMatrix", "DistMultiVec"):
    FACTS.add(
        f"{_kind}.SetLocal", DECLARED,
        f"SetLocal replaces an entry of this rank's part of a {_kind}.",
        _SEVEN, partial(_after, _kind, "SetLocal", (1, 2, 7.0)),
    )  # fmt: skip
    FACTS.add(
        f"{_kind}.GetLocal", DECLARED, f"GetLocal reads an entry of this rank's part of a {_kind}.",
        4.0, partial(_got_locally, _kind),
    )  # fmt: skip
for _kind in ("DistSparseMatrix", "DistMultiVec"):
    FACTS.add(
        f"{_kind}.FirstLocalRow", DECLARED, f"The FirstLocalRow of a {_kind} on a lone rank is 0.",
        0, partial(_first_local_row, _kind),
    )  # fmt: skip
FACTS.add(
    "DistSparseMatrix.QueueUpdate.passive", DECLARED,
    "Reserve takes a second count, and a passive QueueUpdate acts on a row that this rank holds.",
    _SEVEN, _passively_updated,
)  # fmt: skip
for _kind in DENSE_KINDS + SPARSE_KINDS:
    _view = _kind in ("Matrix", "DistMatrix")
    FACTS.add(
        f"{_kind}.slice", DECLARED,
        f"A[i0:i1, j0:j1] is a {'view' if _view else 'copy'} of that part of a {_kind}.",
        [-6.0, 8.0, *SAMPLE[1] * (2 if _view else 1)], partial(_slice_and_whole, _kind),
    )  # fmt: skip
