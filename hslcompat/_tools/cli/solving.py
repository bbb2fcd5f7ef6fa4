"""The course of `solve` in both commands: check the destinations, read, solve, write, report."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hslcompat._base.arrays import Array
from hslcompat._tools.cli import plot
from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat._tools.cli.output import check_destinations, write_solution, write_whole
from hslcompat._tools.cli.problem import InputProblem, read_problem
from hslcompat._tools.cli.terminal.progress import Progress, progress
from hslcompat._tools.cli.terminal.report import print_report
from hslcompat._tools.cli.timing import timed


@dataclass(frozen=True)
class SolveReport:
    """What a solver made of a problem.

    Attributes
    ----------
    x : ndarray
        The solutions, one a column. They are not used if there is a `failure`.
    facts : dict
        Lines for the report.
    draw : callable
        Draws the factor and the convergence on two Matplotlib axes.
    failure : str
        Why the problem is not solved, or "".
    """

    x: Array
    facts: dict[str, Any]
    draw: Callable[[Any, Any], None]
    failure: str = ""


Solver = Callable[[InputProblem, argparse.Namespace, Progress], SolveReport]


def solve_with(solver: Solver, arguments: argparse.Namespace) -> None:
    """Run `solve`. An unsolved problem gets its report and its picture, but no solution file."""
    outputs = [path for path in (arguments.output, arguments.plot) if path]
    check_destinations(outputs, [path for path in (arguments.file, arguments.rhs) if path])
    image_format = plot.image_format(arguments.plot) if arguments.plot else ""
    with progress(f"reading {arguments.file}") as status:
        problem = read_problem(arguments)
        with timed() as times:
            outcome = solver(problem, arguments, status)
        if arguments.output and not outcome.failure:
            status.step = f"writing {arguments.output}"
            write_solution(arguments.output, outcome.x)
        if arguments.plot:
            status.step = f"drawing {arguments.plot}"
            picture = plot.render(problem.path.name, problem.matrix, outcome.draw, image_format)
            write_whole(arguments.plot, picture)
    report = {**problem.facts(), **outcome.facts, **times, "solved": not outcome.failure}
    if outcome.failure:
        raise CommandError.of_lines(Exit.UNSOLVED, outcome.failure, report)
    print_report(report, arguments.json)
