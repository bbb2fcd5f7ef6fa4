"""What a solver returns, or raises."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from hslcompat._base.arrays import Array, Doubles
from hslcompat._base.pickles import VersionedRecord
from hslcompat._solvers.preconditioners import Preconditioner


class Stage(NamedTuple):
    """The work that was done with one preconditioner."""

    kind: str  # "diagonal", "incomplete" or "complete"
    nnz: int  # of its factor
    iterations: int
    residual: float  # the best true one at its end


@dataclass(frozen=True, eq=False)
class Solution(VersionedRecord):
    """The result of `solve`, `solve_saddle` or `lstsq`.

    Attributes
    ----------
    x : ndarray
        A vector, or a column for each of several right sides.
    iterations : int
        The Krylov steps of all stages together.
    residual : float
        The quantity that `rtol` bounds, computed afresh from `x`: the largest for any right side.
    residual_norm : float
        ‖b - A x‖, with the weights if there are any.
    history : ndarray
        `residual` at the start and after each step. Between the checks that end each stage, these
        are the Krylov method's own estimates. Several right sides follow one another.
    preconditioner : LinearOperator
        The last one that was used, with its `kind`, its factor `L` and that factor's `nnz`.
    stages : tuple
        The `kind`, `nnz`, `iterations` and final `residual` for each preconditioner in turn.
    """

    x: Array = field(repr=False)
    iterations: int
    residual: float
    residual_norm: float
    history: Doubles = field(repr=False)
    preconditioner: Preconditioner = field(repr=False)
    stages: tuple[Stage, ...]

    @property
    def error(self) -> float:
        """An estimate of max|x - x*| / max|x*|, for the nearest solution x*.

        It is the largest for any right side, and includes what the rounding of the matrix and of b
        can do to x*. The first access solves for it, with the last preconditioner. It is infinite
        if no digit of x can be vouched for, and NaN in a `Solution` that release 0.1.0 stored.
        """
        error = vars(self).get("_error", math.nan)
        if callable(error):
            error = vars(self)["_error"] = error()
        return float(error)

    def _with_error(self, estimate: Callable[[], float]) -> Self:
        vars(self)["_error"] = estimate
        return self

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        error = self.error  # The means to compute it are not stored.
        number, state = super().__getstate__()
        return number, state | {"_error": error}


class ConvergenceError(np.linalg.LinAlgError):
    """The tolerance was not met. `result` is the `Solution` that holds the best iterate."""

    def __init__(self, message: str, result: Solution) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[str, Solution]]:
        return type(self), (str(self), self.result)
