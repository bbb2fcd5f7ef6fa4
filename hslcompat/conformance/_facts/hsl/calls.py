"""The calls that the HSL probes make, and the small matrices that they make them on."""

import contextlib
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hslcompat._base.arrays import Array
from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fact import DECLARED, OURS
from hslcompat.conformance._implementation import Differs, Implementation, Untested, assign

DEFINITE = np.array([[4.0, 1, 0, 1], [1, 9, 2, 0], [0, 2, 16, 3], [1, 0, 3, 25]])
SADDLE = np.array([[4.0, 1, 2, 0], [1, 9, 1, 3], [2, 1, -1, 0], [0, 3, 0, -2]])  # m = 2
TALL = np.array([[1.0, 2, 0], [0, 1, 0], [3, 0, 1], [0, 1, 2], [1, 0, 0]])
WEIGHT = np.array([1.0, 2, 3, 1, 2])

# Unless a probe says otherwise, the factor is that of the matrix as given, with nothing dropped.
_PLAIN = {"iorder": 0, "iscale": 0, "tau1": 0.0, "tau2": 0.0, "unit_error": -1, "unit_warning": -1}


def declared_in(family: str, *families: str) -> str:
    """Mark a fact that is declared for `families`, and only assumed for the others."""
    return DECLARED if family in families else OURS


def by_columns(matrix: ArrayLike) -> dict[str, Array]:
    """Return `ptr`, `row` and `val` for the non-zeros of a matrix."""
    dense = np.asarray(matrix, float)
    column, row = np.nonzero(dense.T)
    ptr = np.searchsorted(column, np.arange(dense.shape[1] + 1))
    return {"ptr": indices(ptr + 1), "row": indices(row + 1), "val": dense[row, column]}


def indices(values: ArrayLike) -> Array:
    return np.array(values, np.int32)


def to_dense(m: int, n: int, ptr: Any, row: Any, val: Any) -> Array:
    """Return the m by n matrix that `ptr`, `row` and `val` hold."""
    ptr, matrix = np.asarray(ptr)[: n + 1], np.zeros((m, n))
    count, columns = ptr[n] - 1, np.repeat(np.arange(n), np.diff(ptr))
    np.add.at(matrix, (np.asarray(row)[:count] - 1, columns), np.asarray(val)[:count])
    return matrix


def path(order: ArrayLike) -> Array:
    """Return a definite matrix whose graph is a path through the variables in this order."""
    nodes = np.asarray(order) - 1
    matrix = 4 * np.eye(len(nodes))
    matrix[nodes[:-1], nodes[1:]] = matrix[nodes[1:], nodes[:-1]] = -1
    return matrix


def arrow(n: int) -> Array:
    """Return a definite matrix that fills in wholly, unless variable 1 comes late."""
    matrix = n * np.eye(n)
    matrix[0, 1:] = matrix[1:, 0] = 1
    return matrix


def needing_shift(least: float) -> Array:
    """Return a matrix with a unit diagonal that breaks down under any shift up to `least`."""
    return np.array([[1, 1 + least], [1 + least, 1]])


def _observations(normal: Array) -> Array | None:
    """Return an A with A'A = `normal`, and no more fill, if that matrix is diagonally dominant."""
    below = np.tril(normal, -1)
    excess = np.diag(normal) - abs(below).sum(axis=0) - abs(below).sum(axis=1)
    if (excess < 0).any():
        return None
    i, j = np.nonzero(below)
    edges, roots = np.zeros((len(i), len(normal))), np.sqrt(abs(below[i, j]))
    edges[np.arange(len(i)), i], edges[np.arange(len(i)), j] = roots, roots * np.sign(below[i, j])
    return np.vstack([edges, np.diag(np.sqrt(excess))])


class HslDriver:
    """A program that calls one package, with every control set so that no default matters.

    It holds the lower triangle of a symmetric `matrix`, whose last `m` rows are MI30's second
    block. MI35 gets an A that has this normal matrix instead, since the form of C is our choice,
    unless there is no such A at hand or the probe asks for C to be `formed`. With `whole`, `matrix`
    is A itself. `given` has the arguments by name, for a probe to change.
    """

    def __init__(
        self, lib: Implementation, matrix: ArrayLike = DEFINITE, m: int = 0, whole: bool = False,
        formed: bool = False, **controls: Any,
    ) -> None:  # fmt: skip
        self.lib, self.family = lib, lib.family
        self.control, self.info, self.keep = (
            self._new(kind) for kind in ("control", "info", "keep")
        )
        for name, value in (declared.CONTROL_DEFAULTS[lib.family] | _PLAIN).items():
            with contextlib.suppress(AttributeError, Untested):  # That costs only its own facts.
                assign(self.control, **{name: value})
        if self.family == "mi30" and np.ndim(controls.get("alpha", ())) == 0:
            controls["alpha"] = (controls["alpha"], 0.0)
        assign(self.control, **controls)
        tall = None
        if self.family == "mi35" and not (whole or formed):
            tall = _observations(np.asarray(matrix, float))
        self._unit_weights = [] if tall is None else [np.ones(len(tall))]
        matrix, whole = (matrix, whole) if tall is None else (tall, True)
        rows, self.n = np.shape(matrix)
        self.given: dict[str, Any] = {
            **by_columns(matrix if whole else np.tril(matrix)),
            **{"n": self.n, "m": rows if whole else m, "lsize": self.n, "rsize": 0},
            **{"keep": self.keep, "control": self.control, "info": self.info},
        }
        self._factorize = "factorizeC" if self.family == "mi35" and not whole else "factorize"

    def _new(self, kind: str) -> Any:
        return getattr(self.lib, f"{self.family}_{kind}")()

    def change(self, **arguments: Any) -> Self:
        self.given |= arguments
        return self

    def append(self, row: int, value: float) -> Self:
        """Add an entry to the last column."""
        self.given["ptr"][-1] += 1
        rows = indices([*self.given["row"], row])
        return self.change(row=rows, val=np.append(self.given["val"], value))

    def call(self, routine: str | None = None, *optional: Any, **keywords: Any) -> Any:
        """Call a routine, named without its package, or else factorize. Any flag will do."""
        name = f"{self.family}_{routine or self._factorize}"
        arguments = [self.given[argument] for argument in declared.required(name)]
        return getattr(self.lib, name)(*arguments, *optional, **keywords)

    def flag(self, routine: str | None = None, **keywords: Any) -> Any:
        self.call(routine, **keywords)
        return self.info.flag

    def run(self, routine: str | None = None, *optional: Any, **keywords: Any) -> Any:
        """Make a call that must not fail, and return its result."""
        result = self.call(routine, *optional, **keywords)
        if self.info.flag < 0:
            raise Differs(f"{self.family}_{routine or self._factorize} gave flag {self.info.flag}")
        return result

    def factorize(self, *optional: Any, **keywords: Any) -> Self:
        self.run(None, *(self._unit_weights if optional else []), *optional, **keywords)
        return self

    def operator(self, routine: str, **choice: int) -> Array:
        """Return the matrix that `precondition` or `solve` applies."""
        self.change(**{"job": 1, **choice})
        columns = np.zeros((self.n, self.n), self.given["val"].dtype)
        for z, y in zip(np.eye(self.n, dtype=columns.dtype), columns, strict=True):
            self.change(z=z, y=y).run(routine)
        return columns.T

    def factored(self, job: int = 1) -> Array:
        """Return the matrix whose inverse the preconditioner is. No layout of keep is assumed."""
        return inverse(self.operator("precondition", job=job))

    def lower_factor(self) -> Array:
        """Return Q inv(S) L, from the solve with its transpose."""
        return inverse(self.operator("solve", trans=True, job=3)).T

    def shift(self) -> Any:
        """Return the shift that was used; in MI30, that of the first block."""
        return np.ravel(self.info.alpha)[0]


def inverse(matrix: Array) -> Array:
    try:
        return np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        raise Differs("the routine that applies the factor gives a singular matrix") from None


def on_tall(lib: Implementation, matrix: ArrayLike = TALL, **controls: Any) -> HslDriver:
    """Return a driver of MI35 that holds a whole rectangular matrix."""
    return HslDriver(lib, matrix, whole=True, **controls)


def on_definite(lib: Implementation, matrix: ArrayLike, **controls: Any) -> HslDriver:
    """Return a driver of a definite matrix. MI30 gets one constraint too, as its page has it."""
    if lib.family != "mi30":
        return HslDriver(lib, matrix, **controls)
    saddle = np.pad(np.asarray(matrix), (0, 1))
    saddle[-1, -2:] = 0.5, -1
    return HslDriver(lib, saddle, m=1, **controls)


def cleaned(lib: Implementation, *rows: int, **controls: Any) -> HslDriver:
    """Clean the usual matrix of the package, after adding entries in these rows to it."""
    driver = on_tall(lib, **controls) if lib.family == "mi35" else HslDriver(lib, **controls)
    for row in rows:
        driver.append(row, 1.0)
    driver.run("check_matrix" if lib.family == "mi35" else None)
    return driver
