"""`cxmlcompat solve`."""

import argparse
import functools
from typing import Any

import numpy as np

from cxmlcompat._kernels.protocol import EPSILON
from cxmlcompat._tools.cli.bounds import backward_errors, forward_error
from cxmlcompat._tools.cli.expert import Expert
from cxmlcompat._tools.cli.installation import backend
from cxmlcompat._tools.cli.polishing import polish
from cxmlcompat._tools.cli.storing import store
from cxmlcompat.errors import IError
from cxmlcompat.params import DEFAULT_PVT_SML
from cxmlcompat.storage import Skyline
from hslcompat._base.arrays import Array
from hslcompat._tools.cli import plot
from hslcompat._tools.cli.problem import InputProblem
from hslcompat._tools.cli.solving import SolveReport, solve_with
from hslcompat._tools.cli.terminal.progress import Progress

_UNSTABLE = 1e-12  # a backward error that no sound factorization leaves after refinement
_NO_PIVOTING = "The routines do not pivot, so the order matters: try another --reorder"


def solve(arguments: argparse.Namespace) -> None:
    solve_with(_factor_and_solve, arguments)


def _factor_and_solve(
    problem: InputProblem, arguments: argparse.Namespace, status: Progress
) -> SolveReport:
    rows, columns = problem.matrix.shape
    if rows != columns:
        cause = "a skyline is square. For least squares, use `hslcompat solve`"
        raise problem.refusal(f"the matrix is {rows} by {columns}, but {cause}")
    kernel = backend()
    status.step = "ordering and storing the skyline"
    skyline = store(problem, arguments.reorder, arguments.envelope_limit)
    expert = Expert(skyline, problem.matrix, arguments.pvt_sml or DEFAULT_PVT_SML)
    status.step = f"{expert.routine.upper()} on {skyline.nau + skyline.nal:,} elements"
    flag, message = expert.solve(problem.rhs)
    if not flag:
        polish(expert, _UNSTABLE)
    x = expert.solution()
    facts = {"routine": expert.routine.upper(), "backend": kernel, **_facts(expert, flag)}
    if flag:
        failure = _explain(expert, flag, message)
    elif not (failure := _out_of_range(expert, x)):
        berr = float(backward_errors(expert, expert.y, expert.b).max())
        facts.update(berr=berr, ferr=forward_error(expert))
        failure = _instability(berr)
    return SolveReport(x, facts, functools.partial(_draw, expert, flag), failure)


def _facts(expert: Expert, flag: int) -> dict[str, Any]:
    """List what the driver found out before it ended."""
    skyline, iparam, rparam = expert.skyline, expert.iparam, expert.rparam
    facts: dict[str, Any] = {"envelope": skyline.nau + skyline.nal, "ierror": flag}
    if flag in (IError.SUCCESS, IError.SINGULAR):
        facts["determinant"] = "{:.12g}e{:+.0f}".format(*expert.determinant())
        if skyline.symmetric:
            facts["negative_eigenvalues"] = iparam.ineigen
        facts["rcond"] = rparam.rcond
    return facts


def _explain(expert: Expert, flag: int, message: str) -> str:
    if flag != IError.SMALL_PIVOT:
        return message
    row = expert.skyline.order[expert.iparam.ipvt_loc - 1] + 1
    return (
        f"{message}\nThat is row {row} of the file's matrix, and the pivot is that of the "
        f"equilibrated matrix. {_NO_PIVOTING}, or a lower --pvt-sml."
    )


def _out_of_range(expert: Expert, x: Array) -> str:
    """Say so if a solution overflows or underflows in the units of the file."""
    largest = abs(x).max(axis=0)[expert.y.any(axis=0)]
    if np.isfinite(largest).all() and (largest >= np.finfo(float).tiny).all():
        return ""
    return "a solution is outside the range of double precision. Change the units of the unknowns."


def _instability(error: float) -> str:
    """Say so if growth in the factors has cost the solution, which IERROR does not tell."""
    if error <= _UNSTABLE:
        return ""
    return f"the factors are unstable, and leave a backward error of {error:.1e}. {_NO_PIVOTING}."


def _draw(expert: Expert, flag: int, factor_axes: Any, convergence_axes: Any) -> None:
    _draw_envelope(factor_axes, expert.skyline)
    histories = [] if flag else list(expert.refinement_history().T)
    measure, goal = "BERR, the backward error", ("machine precision", EPSILON)
    plot.convergence(convergence_axes, histories, "refinement step", measure, goal)


def _draw_envelope(axes: Any, skyline: Skyline) -> None:
    """Shade the profile, which the factors fill."""
    edges = np.arange(skyline.n + 1) + 0.5
    style = {"step": "post", "color": plot.INK, "linewidth": 0.4, "rasterized": True}
    for pointers, fill in (
        (skyline.iaudiag, axes.fill_between),
        (skyline.ialdiag, axes.fill_betweenx),
    ):
        if len(pointers):
            lengths = np.diff(pointers, prepend=0)
            fill(edges, np.append(edges[1:] - lengths, edges[-1]), edges + 1, **style)
    name = "Factor U" if skyline.symmetric else "Factors L and U"
    plot.frame(axes, (skyline.n, skyline.n), f"{name}: {skyline.nau + skyline.nal:,} elements")
