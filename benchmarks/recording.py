"""What recording adds to a solve, with a new right side for every call."""

import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks.common import Timed, race, report, summarize, threads
from cxmlcompat import IParam, RParam, Skyline, dsskyf, dsskys
from hslcompat import gallery, mi28_control, mi28_factorize, mi28_info, mi28_keep, mi28_precondition
from hslcompat._base.recording.recorder import Recorder

Solver = tuple[Callable[..., Any], Callable[[np.ndarray], tuple[Any, ...]]]


def skyline(matrix: sp.sparray) -> Solver:
    """Return the routine, and what gives its arguments for a right side."""
    s = Skyline.from_sparse(matrix)
    leading = s.n, s.au, s.iaudiag, s.nau
    work = IParam("dsskyf", niwrk=2 * s.n), RParam(), np.zeros(2 * s.n, np.int32), None
    assert dsskyf(*leading, *work) == 0
    return dsskys, lambda b: (*leading, b, s.n, 1, *work)


def incomplete(matrix: sp.sparray) -> Solver:
    n, lower = matrix.shape[0], sp.tril(matrix, format="csc")
    keep, info = mi28_keep(), mi28_info()
    columns = lower.indptr + 1, lower.indices + 1, lower.data
    mi28_factorize(n, *columns, 10, 10, keep, mi28_control(), info)
    assert info.flag == 0
    return mi28_precondition, lambda b: (n, keep, b, b, info)


def measure(prepare: Callable[[sp.sparray], Solver], side: int) -> list[Any]:
    routine, arguments = prepare(gallery.poisson(side, side))
    random = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        calls = [
            Timed(lambda given, call=call: call(*given), lambda: arguments(random.random(side**2)))
            for call in (routine, Recorder(folder).wrap(routine))
        ]
        plain, recorded = race(calls, rounds=10, repeats=5)
    return [f"`{routine.__name__}`", side**2, 1e6 * plain, 1e6 * recorded]


def main() -> None:
    with threads(1):
        small, large = ([measure(way, side) for way in (skyline, incomplete)] for side in (3, 150))
    report("recording", ["call", "n", "plain, µs", "recorded, µs"], small + large)
    summarize("Time that recording adds to a solve of order 9, µs", (b - a for *_, a, b in small))
    summarize(
        "Time of a recorded solve of order 22,500 over that of a plain one",
        (b / a for *_, a, b in large),
    )


if __name__ == "__main__":
    main()
