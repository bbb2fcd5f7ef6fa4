"""`hslcompat solve`."""

import argparse
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

import hslcompat
from hslcompat._tools.cli import plot
from hslcompat._tools.cli.kinds import Form, find_form
from hslcompat._tools.cli.problem import InputProblem
from hslcompat._tools.cli.progress import Progress
from hslcompat._tools.cli.solving import SolveReport, solve_with


def solve(arguments: argparse.Namespace) -> None:
    solve_with(_iterate, arguments)


def _iterate(problem: InputProblem, arguments: argparse.Namespace, status: Progress) -> SolveReport:
    form = find_form(problem, arguments.kind, arguments.second_block)
    solver = _solver(problem, form)
    rtol = arguments.rtol or inspect.signature(solver).parameters["rtol"].default
    order = slice(None) if form.order is None else form.order
    x = np.zeros((problem.matrix.shape[1], problem.rhs.shape[1]))
    histories, residuals, iterations, failure = [], [], 0, ""
    for column, b in enumerate(problem.rhs.T):
        label = f"right side {column + 1}: " if x.shape[1] > 1 else ""
        status.step = f"{label}factorizing"
        try:
            result = solver(
                form.sign * b[order], rtol=rtol, callback=functools.partial(_show, status, label)
            )
        except hslcompat.ConvergenceError as error:
            result, failure = error.result, f"{label}{error}"
        except ValueError as error:
            raise problem.refusal(f"{error}{_other_ways(problem, form)}") from error
        x[order, column] = result.x
        histories.append(result.history)
        residuals.append(result.residual)
        iterations += result.iterations
        if failure:
            break
    factor = result.preconditioner

    def draw(factor_axes: Any, convergence_axes: Any) -> None:
        plot.pattern(factor_axes, factor.L, f"{factor.kind.capitalize()} factor")
        measure = "relative ‖Aᵀr‖ / ‖r‖" if form.kind == "lsq" else "‖b − Ax‖ / ‖b‖"
        plot.convergence(convergence_axes, histories, "iteration", measure, ("rtol", rtol))

    facts = {
        "kind": form.describe(),
        "second_block": form.m or None,
        "preconditioner": factor.kind,
        "factor_entries": factor.nnz,
        "iterations": iterations,
        "rtol": rtol,
        "residual": float(np.max(residuals)),
    }
    return SolveReport(x, facts, draw, failure)


def _solver(problem: InputProblem, form: Form) -> Callable[..., Any]:
    """Return the solver, waiting for a right side."""
    matrix = problem.matrix if form.sign > 0 else -problem.matrix
    if form.order is not None:
        matrix = matrix[form.order][:, form.order]
    if form.kind == "saddle":
        return functools.partial(hslcompat.solve_saddle, matrix, form.m)
    return functools.partial(hslcompat.solve if form.kind == "spd" else hslcompat.lstsq, matrix)


def _show(status: Progress, label: str, iteration: int, residual: float) -> None:
    status.step = f"{label}iteration {iteration}, residual {residual:.1e}"


def _other_ways(problem: InputProblem, form: Form) -> str:
    if form.kind == "lsq" or not (problem.matrix != problem.matrix.T).nnz:
        return ""
    return "\nFor an unsymmetric system, use `cxmlcompat solve` or --kind lsq."
