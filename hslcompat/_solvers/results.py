"""What a solver returns, or raises."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hslcompat._base.arrays import Doubles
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
    iterations : int
        The Krylov steps of all stages together.
    residual : float
        The quantity that `rtol` bounds, computed afresh from `x`.
    residual_norm : float
        ‖b - A x‖, with the weights if there are any.
    history : ndarray
        `residual` at the start and after each step. Between the checks that end each stage, these
        are the Krylov method's own estimates.
    preconditioner : LinearOperator
        The last one that was used, with its `kind`, its factor `L` and that factor's `nnz`.
    stages : tuple
        The `kind`, `nnz`, `iterations` and final `residual` for each preconditioner in turn.
    """

    x: Doubles = field(repr=False)
    iterations: int
    residual: float
    residual_norm: float
    history: Doubles = field(repr=False)
    preconditioner: Preconditioner = field(repr=False)
    stages: tuple[Stage, ...]


class ConvergenceError(np.linalg.LinAlgError):
    """The tolerance was not met. `result` is the `Solution` that holds the best iterate."""

    def __init__(self, message: str, result: Solution) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[str, Solution]]:
        return type(self), (str(self), self.result)
