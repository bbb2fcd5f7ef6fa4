"""Ordering a matrix and storing its skyline, unless that would be too large."""

from cxmlcompat._envelope.plan import EnvelopePlan
from cxmlcompat._kernels.protocol import PROFILE_IN
from cxmlcompat.storage import Skyline
from hslcompat._tools.cli.failure import CommandError, Exit
from hslcompat._tools.cli.problem import InputProblem

_BYTES = 16  # for an element of the matrix and one of its factors


def store(problem: InputProblem, reorder: str, limit: float) -> Skyline:
    """Take the values of --reorder and --envelope-limit. Nothing large is made before the check."""
    method = {"best": True, "none": False}.get(reorder, reorder)
    plan = EnvelopePlan(problem.matrix, PROFILE_IN, None, method)
    if plan.size > limit:
        raise _too_large(problem, reorder, plan.size, int(limit))
    return Skyline._from_plan(plan)


def _too_large(problem: InputProblem, reorder: str, size: int, limit: int) -> CommandError:
    error = CommandError(
        Exit.ENVIRONMENT,
        f"{problem.path}: with --reorder {reorder} the envelope has {size:,} elements, which take "
        f"{_BYTES * size / 1e9:.3g} GB with the factors. The limit is {limit:,} elements.",
        {**problem.facts(), "envelope": size, "solved": False},
    )
    if reorder != "best":
        error.add_note("--reorder best may give a smaller envelope.")
    error.add_note(f"If you have the memory, give --envelope-limit {size}.")
    error.add_note("`hslcompat solve` stores no envelope.")
    return error
