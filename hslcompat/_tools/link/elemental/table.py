"""The functions of El.h: their parameters, the Python that serves each, and their short cuts in C.

Names that begin with ElCompat are ours. They serve El.hpp, and the inline functions of El.h.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hslcompat import elemental
from hslcompat._tools.link.elemental import controls, handles, verbs
from hslcompat._tools.link.elemental.parameters import (
    Parameter,
    Typed,
    control,
    logical,
    number,
    result,
    where,
)
from hslcompat._tools.link.elemental.world import THE_WORLD, WORLD
from hslcompat._tools.link.protocol import LONG
from hslcompat.elemental import _c_calls
from hslcompat.elemental._matrices.containers import (
    DistMatrix,
    DistMultiVec,
    DistSparseMatrix,
    Matrix,
    SparseMatrix,
)
from hslcompat.elemental._matrices.tags import TAGS


class Function(NamedTuple):
    """One function, which returns an `ElError`.

    Attributes
    ----------
    name, verb
        Its names in C, and among the overloads that El.hpp calls.
    inputs, output
        Its parameters. The output receives what `serve` returns.
    short_cut
        A condition from container.h that does the work if it can. If it cannot, Python is called,
        and so finds and words every error.
    is_collective
        Whether all the ranks of its containers call it, and so fail together. Those of a grid
        always do.
    """

    name: str
    verb: str
    serve: Callable[..., Any]
    inputs: list[Parameter]
    output: Parameter | None = None
    short_cut: str = ""
    is_collective: bool = False
    output_comes_first: bool = False

    @property
    def parameters(self) -> list[Parameter]:
        outputs = [self.output] if self.output else []
        return outputs + self.inputs if self.output_comes_first else self.inputs + outputs


_COLLECTIVE = {"Resize", "Zeros", "Get", "ProcessQueues", "Copy"}
_VERBS: dict[type, str] = {
    Matrix: "Set Update Attach Get Buffer LDim",
    DistMatrix: "Set Update Get",
    SparseMatrix: "Reserve QueueUpdate ProcessQueues NumEntries Row Col Value",
    DistSparseMatrix: "Reserve QueueUpdate QueueLocalUpdate ProcessQueues ProcessLocalQueues "
    "NumLocalEntries Row Col Value LocalHeight FirstLocalRow GlobalRow",
    DistMultiVec: "Set SetLocal Get GetLocal LocalHeight FirstLocalRow GlobalRow",
}
_IN_EVERY_KIND = "Create Destroy Resize Height Width Zeros CreateLike Copy"
_I, _J, _I_LOCAL, _INDEX = map(number, ["i", "j", "iLoc", "index"])
_HEIGHT, _WIDTH = number("height"), number("width")


def _container_functions(typed: Typed) -> Iterator[Function]:
    kind, entry = typed.kind, typed.entry
    A, const, value = typed.handle("A"), typed.handle("A", const=True), typed.value()
    spread = kind is DistSparseMatrix
    passive = [logical("passive")] if spread else []
    counts = (
        [number("numLocalEntries"), number("numRemoteEntries")] if spread else [number("count")]
    )
    grid = [] if kind in (Matrix, SparseMatrix) else [where("grid")]
    buffer = result("buffer", f"{entry} *", LONG)

    # By verb: the inputs, the output, and the short cut on the record `a`.
    forms: dict[str, tuple[list[Parameter], Parameter | None, str]] = {
        "Create": (grid, typed.new("A"), ""),
        "CreateLike": ([const], typed.new("B"), ""),
        "Destroy": ([number("A", const.c_type)], None, ""),
        "Copy": ([const, typed.handle("B")], None, ""),
        "Resize": ([A, _HEIGHT, _WIDTH], None, ""),
        "Zeros": ([A, _HEIGHT, _WIDTH], None, ""),
        "Attach": ([A, _HEIGHT, _WIDTH, number("buffer", f"{entry} *"), number("ldim")], None, ""),
        "Height": ([const], result("height"), "answer(height, a->rows.length)"),
        "Width": ([const], result("width"), "answer(width, a->columns.length)"),
        "LocalHeight": ([const], result("height"), "answer(height, a->rows.count)"),
        "FirstLocalRow": ([const], result("row"), ""),
        "GlobalRow": ([const, _I_LOCAL], result("row"), "global_row(a, iLoc, row)"),
        "LDim": ([const], result("ldim"), "answer(ldim, a->ldim)"),
        "Buffer": ([A], buffer, "buffer && (*buffer = a->buffer, true)"),
        "Set": ([A, _I, _J, value], None, "CHANGE(a, i, j, =, value)"),
        "Update": ([A, _I, _J, value], None, "CHANGE(a, i, j, +=, value)"),
        "SetLocal": ([A, _I_LOCAL, _J, value], None, "SET_LOCAL(a, iLoc, j, value)"),
        "Get": ([const, _I, _J], typed.found(), "is_whole(a) && GET_LOCAL(a, i, j, value)"),
        "GetLocal": ([const, _I_LOCAL, _J], typed.found(), "GET_LOCAL(a, iLoc, j, value)"),
        "Reserve": ([A, *counts], None, ""),
        "QueueUpdate": (
            [A, _I, _J, value, *passive],
            None,
            f"queue(a, i, j, &value, sizeof value, {'passive' if spread else 'false'})",
        ),
        "QueueLocalUpdate": (
            [A, _I_LOCAL, _J, value],
            None,
            "queue_local(a, iLoc, j, &value, sizeof value)",
        ),
        "ProcessQueues": ([A], None, ""),
        "ProcessLocalQueues": ([A], None, ""),
        "NumEntries": ([const], result("count"), ""),
        "NumLocalEntries": ([const], result("count"), ""),
        "Row": ([const, _INDEX], result("row"), ""),
        "Col": ([const, _INDEX], result("column"), ""),
        "Value": ([const, _INDEX], typed.found(), ""),
    }
    for verb in f"{_IN_EVERY_KIND} {_VERBS[kind]}".split():
        inputs, output, short_cut = forms[verb]
        yield Function(
            f"{_stem(kind, verb)}_{typed.suffix}",
            verb,
            _server(typed, verb),
            inputs,
            output,
            short_cut and f"(a = record(A, {typed.mark:#x})) && {short_cut}",
            is_collective=verb in _COLLECTIVE,
            output_comes_first=verb == "Create" and kind is not DistMatrix,
        )


def _stem(kind: type[Any], verb: str) -> str:
    if verb == "Zeros":
        return f"ElZeros{kind.__name__.removesuffix('Matrix')}"
    return f"El{'Compat' * (verb in ('CreateLike', 'Copy'))}{kind.__name__}{verb}"


def _server(typed: Typed, verb: str) -> Callable[..., Any]:
    """Most verbs are the methods of the same name."""
    others: dict[str, Callable[..., Any]] = {
        "Create": partial(verbs.create, typed),
        "CreateLike": verbs.create_like,
        "Destroy": partial(verbs.destroy, typed),
        "Copy": elemental.Copy,
        "Zeros": elemental.Zeros,
        "Attach": verbs.attach,
        "LDim": _only_in_error,
        "Buffer": _only_in_error,
        "ProcessLocalQueues": DistSparseMatrix._process_local_queues,
        "NumEntries": verbs.stored_count,
        "NumLocalEntries": verbs.stored_count,
        "Row": verbs.stored_row,
        "Col": verbs.stored_column,
        "Value": verbs.stored_value,
    }
    return others.get(verb) or getattr(typed.kind, verb)


def _only_in_error(A: Any) -> None:
    """C answers these verbs from the record, unless a parameter is bad."""
    raise AssertionError("the record of a live handle was not read")


def _solvers(suffix: str) -> Iterator[Function]:
    """The LSE names with one suffix, and `lse::Overwrite`."""
    ctrl_type = getattr(elemental, f"LeastSquaresCtrl_{'s' if suffix in 'sc' else 'd'}")
    for family, kinds in _c_calls.CONTAINERS.items():
        left, right = (Typed(kind, suffix) for kind in kinds)
        typed = dict(zip("ABCDX", (left, left, right, right, right), strict=True))
        inputs = [typed[name].handle(name, const=name != "X") for name in typed]
        solve = partial(_c_calls.solve_into, family, left.dtype.name)
        function = partial(Function, is_collective=True)
        yield function(f"ElLSE{family}_{suffix}", "LSE", solve, inputs)
        if "Sparse" in family:
            inputs = [*inputs, control("ctrl", ctrl_type)]
            yield function(f"ElLSEX{family}_{suffix}", "LSE", solve, inputs)
        else:
            inputs = [*(typed[name].handle(name) for name in typed), logical("computeResidual")]
            name = f"ElCompatOverwrite{family}_{suffix}"
            yield function(name, "Overwrite", elemental.lse.Overwrite, inputs)


def _environment() -> Iterator[Function]:
    def function(verb: str, *rest: Any, prefix: str = "El") -> Function:
        return Function(prefix + verb, verb, *rest)

    arguments = [number("argc", "int *"), number("argv", "char ***")]
    yield function("Initialize", lambda argc, argv: THE_WORLD.initialize(), arguments)
    yield function("Finalize", THE_WORLD.finalize, [])
    answer = result("initialized", "bool", np.dtype(bool))
    yield function("Initialized", THE_WORLD.is_initialized, [], answer)
    yield function("MPIWorldRank", lambda: THE_WORLD.team().rank, [], result("rank", "int"))
    yield function("MPIWorldSize", lambda: THE_WORLD.team().size, [], result("size", "int"))
    yield function("DefaultGrid", lambda: WORLD, [], result("grid", "ElConstGrid", LONG))
    yield function("GridDestroy", THE_WORLD.destroy_grid, [number("grid", "ElConstGrid")])
    inputs = [where("comm"), number("height", "int"), number("order", "ElGridOrderType")]
    grid = result("grid", "ElGrid", LONG)
    yield function("GridCreate", THE_WORLD.create_grid, inputs, grid, prefix="ElCompat")
    for kind in controls.TYPES:
        stem, suffix = kind.__name__.split("_")
        defaults = partial(dataclasses.astuple, kind())
        ctrl = result("ctrl", f"El{kind.__name__}", controls.dtype_of(kind))
        yield Function(f"El{stem}Default_{suffix}", "Default", defaults, [], ctrl)


def typed_containers() -> list[Typed]:
    return [Typed(kind, suffix) for suffix in TAGS for kind in handles.KINDS]


@functools.cache
def functions() -> dict[str, Function]:
    listed = [
        *_environment(),
        *(function for typed in typed_containers() for function in _container_functions(typed)),
        *(function for suffix in TAGS for function in _solvers(suffix)),
    ]
    return {function.name: function for function in listed}
