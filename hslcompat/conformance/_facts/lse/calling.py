"""How the probes hand a problem to an implementation, and read its answer."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat.conformance._facts.lse.problems import TYPES, reals
from hslcompat.conformance._implementation import Implementation, Untested

# The containers of A and B, and those of C, D and X, by the word that a C name has for them.
LAYOUTS = {
    "": ("Matrix", "Matrix"),
    "Dist": ("DistMatrix", "DistMatrix"),
    "Sparse": ("SparseMatrix", "Matrix"),
    "DistSparse": ("DistSparseMatrix", "DistMultiVec"),
}
METHODS = {"dense": "", "sparse": "Sparse"}  # the serial layout that selects each
ITERATED = 1e-5  # the accuracy of the original's sparse method in double precision, with a margin

_TAGS = {name: f"{suffix}Tag" for suffix, name in TYPES.items()}


def container(El: Implementation, kind: str, M: Array) -> Any:
    """Fill a new container, with the methods that Elemental's examples use."""
    held = getattr(El, kind)(getattr(El, _TAGS[M.dtype.name]))
    held.Resize(*M.shape)
    if "Sparse" in kind:
        held.Reserve(int(np.count_nonzero(M)))
        for i, j in np.argwhere(M).tolist():
            held.QueueUpdate(i, j, M[i, j].item())
        held.ProcessQueues()
    else:
        for i, j in np.ndindex(M.shape):
            held.Set(i, j, M[i, j].item())
    return held


def as_array(kind: str, M: Array) -> Any:
    """Return a copy, as the NumPy or SciPy array that stands for a serial container."""
    import scipy.sparse as sp

    return sp.csr_array(M) if "Sparse" in kind else M.copy("F")


def operand(El: Implementation, kind: str, M: Array) -> Any:
    """Return a container, or an array if the implementation has no such serial container."""
    try:
        return container(El, kind, M)
    except Untested:
        if "Dist" in kind:
            raise
        return as_array(kind, M)


def operands(El: Implementation, layout: str, data: Iterable[Array]) -> list[Any]:
    """Wrap A, B, C and D, and X if it follows them."""
    return [operand(El, LAYOUTS[layout][k >= 2], M) for k, M in enumerate(data)]


def with_result(El: Implementation, layout: str, data: tuple[Array, ...]) -> list[Any]:
    """Wrap A, B, C and D, and add an X of zeros."""
    A, _, C, _ = data
    return operands(El, layout, (*data, np.zeros((A.shape[1], C.shape[1]), A.dtype)))


def entries(held: Any) -> Array:
    """Return a dense copy of a container or an array."""
    if hasattr(held, "toarray"):
        return np.array(held.toarray())
    return np.array(held if isinstance(held, np.ndarray) else held.ToNumPy())


def plain_lse(El: Implementation, *arguments: Any) -> Any:
    """Call `LSE` with our option `redundant` switched off, if the implementation has it."""
    try:
        return El.LSE(*arguments, redundant="raise")
    except TypeError:
        return El.LSE(*arguments)


def solution(El: Implementation, layout: str, data: Iterable[Array], ctrl: Any = None) -> Array:
    """Call `LSE`, and list the entries of X."""
    return reals(entries(plain_lse(El, *operands(El, layout, data), ctrl)))


def refusal(action: Callable[[], object]) -> str | None:
    """Name the kind of exception with which an action refuses its input, if it does."""
    kinds = (np.linalg.LinAlgError, ValueError, TypeError, IndexError)
    try:
        action()
    except kinds as error:
        return next(kind.__name__ for kind in kinds if isinstance(error, kind))
    return None
