"""`hslcompat solve`."""

import argparse
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

import hslcompat
from hslcompat._tools.cli import plot
from hslcompat._tools.cli.kinds import Form, find_form
from hslcompat._tools.cli.problem import InputProblem
from hslcompat._tools.cli.solving import SolveReport, solve_with
from hslcompat._tools.cli.terminal.progress import Progress
from hslcompat.solvers import LSTSQ_RTOL, RTOL


def solve(arguments: argparse.Namespace) -> None:
    solve_with(_iterate, arguments)


def _iterate(problem: InputProblem, arguments: argparse.Namespace, status: Progress) -> SolveReport:
    form = find_form(problem, arguments.kind, arguments.second_block)
    rtol = arguments.rtol or (LSTSQ_RTOL if form.kind == "lsq" else RTOL)
    order = slice(None) if form.order is None else form.order
    status.step, failure = "factorizing", ""
    try:
        b, show = form.sign * problem.rhs[order], functools.partial(_show, status)
        result = _solver(problem, form)(b, rtol=arguments.rtol, callback=show)
    except hslcompat.ConvergenceError as error:
        result, failure = error.result, "\n".join([str(error), *_numbering(form, error)])
    except ValueError as error:
        refusal = problem.refusal(str(error))
        for line in _numbering(form, error) + _other_ways(problem, form):
            refusal.add_note(line)
        raise refusal from error
    x = np.empty((problem.matrix.shape[1], problem.rhs.shape[1]))
    x[order] = result.x.reshape(x.shape)
    status.step = "estimating the error"
    factor = result.preconditioner

    def draw(factor_axes: Any, convergence_axes: Any) -> None:
        plot.pattern(factor_axes, factor.L, f"{factor.kind.capitalize()} factor")
        measure = "relative ‖Aᵀr‖ / ‖r‖" if form.kind == "lsq" else "‖b − Ax‖ / ‖b‖"
        plot.convergence(convergence_axes, [result.history], "iteration", measure, ("rtol", rtol))

    facts = {
        "kind": form.describe(),
        "second_block": form.m or None,
        "preconditioner": factor.kind,
        "factor_entries": factor.nnz,
        "iterations": result.iterations,
        "rtol": rtol,
        "residual": result.residual,
        "error_estimate": None if failure else result.error,
    }
    return SolveReport(x, facts, draw, failure)


def _solver(problem: InputProblem, form: Form) -> Callable[..., Any]:
    """Return the solver, waiting for the right sides."""
    matrix = problem.matrix if form.sign > 0 else -problem.matrix
    if form.order is not None:
        matrix = matrix[form.order][:, form.order]
    if form.kind == "saddle":
        return functools.partial(hslcompat.solve_saddle, matrix, form.m)
    return functools.partial(hslcompat.solve if form.kind == "spd" else hslcompat.lstsq, matrix)


def _show(status: Progress, iteration: int, residual: float) -> None:
    status.step = f"iteration {iteration}, residual {residual:.1e}"


def _numbering(form: Form, error: Exception) -> list[str]:
    if form.order is None or not ("counting from" in str(error) or "K[" in str(error)):
        return []
    return ["These numbers count the rows of the first block, and then those of the second."]


def _other_ways(problem: InputProblem, form: Form) -> list[str]:
    if form.kind == "lsq":
        return []
    if not (problem.matrix != problem.matrix.T).nnz:
        return ["For an indefinite system, use `cxmlcompat solve`."]
    return ["For an unsymmetric system, use `cxmlcompat solve` or --kind lsq."]
