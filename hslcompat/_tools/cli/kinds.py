"""Which of the three solvers a matrix goes to."""

from dataclasses import dataclass

import numpy as np

from hslcompat._base.arrays import Array
from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat._tools.cli.problem import InputProblem


@dataclass(frozen=True)
class Form:
    """How a problem is put to its solver.

    Attributes
    ----------
    kind : {"spd", "saddle", "lsq"}
    sign : float
        The factor, 1 or -1, that makes the first block positive.
    order : ndarray or None
        The symmetric permutation that puts the second block last, if it is not there already.
    m : int
        The order of the second block.
    """

    kind: str
    sign: float = 1.0
    order: Array | None = None
    m: int = 0

    def describe(self) -> str:
        if self.kind == "spd":
            return "positive definite" if self.sign > 0 else "negative definite"
        return "saddle point" if self.kind == "saddle" else "least squares"


def find_form(problem: InputProblem, kind: str | None, m: int | None) -> Form:
    """Take the kind and the second block's order if given, or read them from shape and diagonal."""
    rows, columns = problem.matrix.shape
    if m is not None and kind not in (None, "saddle"):
        raise CommandError(Exit.USAGE, f"--second-block does not go with --kind {kind}")
    if rows < columns:
        cause = "least squares needs at least as many rows as columns"
        raise problem.refusal(f"the matrix is {rows} by {columns}: {cause}")
    if kind == "lsq" or (rows > columns and kind is None and m is None):
        return Form("lsq")
    if rows > columns:
        raise problem.refusal(f"the matrix is {rows} by {columns}, so it can only be --kind lsq")
    return _symmetric_form(problem, kind, m)


def _symmetric_form(problem: InputProblem, kind: str | None, m: int | None) -> Form:
    diagonal = problem.matrix.diagonal()
    n = len(diagonal)
    if not diagonal.any():
        cause = "the diagonal is zero, so the matrix is neither definite nor a saddle point"
        raise problem.refusal(f"{cause}; --kind lsq takes any matrix")
    entries = problem.matrix.tocoo()
    coupled = np.zeros(n, bool)  # The other rows are unused or hold a boundary value, of any sign.
    coupled[entries.row[(entries.row != entries.col) & (entries.data != 0)]] = True
    telling = diagonal * coupled if diagonal[coupled].any() else diagonal
    sign = float(np.sign(telling[np.flatnonzero(telling)[0]]))
    if m is not None:
        if not 0 < m < n:
            raise CommandError(Exit.USAGE, f"--second-block must lie between 1 and {n - 1}")
        return Form("saddle", sign, m=m)
    second = sign * diagonal <= 0
    m = int(second.sum())
    if kind == "spd" or (kind is None and not second[coupled].any()):
        return Form("spd", sign)
    if m == 0:
        raise problem.refusal("the diagonal has one sign, so give the order with --second-block")
    order = None if second[n - m :].all() else np.argsort(second, kind="stable")
    return Form("saddle", sign, order, m)
