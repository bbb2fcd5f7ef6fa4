"""How the expert driver factors, estimates, refines and bounds."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import OURS, FactTable
from hslcompat.conformance._facts.skyline.calls import (
    BEAM,
    DEFLECTION,
    JUNK,
    LOAD,
    RoutineTable,
    Start,
)
from hslcompat.conformance._facts.skyline.later_slots import (
    SMALL_PIVOTS,
    determinant,
    refinement_steps,
)

_HILBERT = 27720 / (np.arange(1.0, 7) + np.arange(6)[:, None])  # of integers, so A * 1 is exact
NEARLY_SINGULAR = np.diag([1e10, 1e-10])


def add_facts(table: FactTable) -> None:
    facts = RoutineTable(table, "x")
    _add_factorization(facts)
    _add_stop(facts)
    _add_refinement(facts)


def _add_factorization(facts: RoutineTable) -> None:
    sentence = "there is no pivoting, so a zero in A(1,1) is a small pivot."

    @facts.fact("method.no_pivoting", sentence, 1)
    def _(start: Start) -> Any:
        return start([[0, 1], [1, 0]]).call()["ipvt_loc"]

    @facts.fact("method.negative_definite", "a negative definite system is solved.", -DEFLECTION)
    def _(start: Start) -> Any:
        return start(-BEAM, LOAD).run().solution()

    sentence = "there is no partial factorization, so nothing in AUF is taken as finished work."

    @facts.fact("method.whole", sentence, DEFLECTION)
    def _(start: Start) -> Any:
        driver = start(BEAM, LOAD, factored=BEAM)
        driver.given["auf"][:3] = JUNK
        return driver.run().solve_with_factors()

    @facts.fact("pvt_sml.range", "@ may be anything from 1e-15 to 1.", [0, 0])
    def _(start: Start) -> Any:
        return [start(4 * BEAM, pvt_sml=size).flag() for size in (1e-15, 1.0)]

    sentence = "the system is solved only if rcond exceeds the machine precision."

    @facts.fact("method.singular", sentence, [True, False])
    def _(start: Start) -> Any:
        drivers = [start(matrix).call() for matrix in (np.diag([1e4, 1e-10]), NEARLY_SINGULAR)]
        return [np.isclose(driver.solution()[1], 1e10) for driver in drivers]

    sentence = "@ has the determinant's sign, and is 0 for a zero determinant."

    @facts.fact("det_base.sign", sentence, [-6.0, 0.0], OURS)
    def _(start: Start) -> Any:
        return [start(np.diag([2.0, d]), idet=1, ipvt=1).call()["det_base"] for d in (-3, 0)]

    @facts.fact(
        "det_pwr.range", "@ lets the determinant exceed the range of a double.", 900.0, OURS
    )
    def _(start: Start) -> Any:
        return start(2e100 * np.eye(9) / 1.9, idet=1).run()["det_pwr"]


def _add_stop(facts: RoutineTable) -> None:
    sentence = "after a stop at row i, the determinant is that of rows 1 to i - 1."

    @facts.fact("method.stop.determinant", sentence, 6.0)
    def _(start: Start) -> Any:
        return determinant(start(abs(SMALL_PIVOTS), pvt_sml=1e-6, idet=1).call())

    if "inertia" in facts.slots:
        sentence = "after a stop at row i, the inertia is that of rows 1 to i - 1."

        @facts.fact("method.stop.inertia", sentence, [1, 1])
        def _(start: Start) -> Any:
            driver = start(SMALL_PIVOTS, pvt_sml=1e-6, inertia=1).call()
            return driver["ipeigen"], driver["ineigen"]

    sentence = (
        "the condition is estimated and the system solved only if the factorization succeeds."
    )

    @facts.fact("method.stop", sentence, [False, False])
    def _(start: Start) -> Any:
        driver = start(SMALL_PIVOTS, pvt_sml=1e-6).call()
        return np.isclose(driver["ainorm"], 1e9), np.isclose(driver.solution()[0], 0.5)

    sentence = "the determinant uses a small pivot if ipvt = 1, and its replacement if ipvt = 2."

    @facts.fact("method.small_pivot.determinant", sentence, [2e-3, 1.0], OURS)
    def _(start: Start) -> Any:
        options = {"pvt_sml": 0.01, "pvt_new": 0.5, "idet": 1}
        return [determinant(start(np.diag([2, 1e-3]), ipvt=k, **options).run()) for k in (1, 2)]


def _add_refinement(facts: RoutineTable) -> None:
    sentence = "refinement stops when a step no longer halves BERR."

    @facts.fact("method.refinement.stalls", sentence)
    def _(start: Start) -> Any:
        return refinement_steps(start, 4.0, itmax=20) <= 2

    sentence = "refinement goes on until BERR is down to the machine precision."

    @facts.fact("method.refinement.converges", sentence)
    def _(start: Start) -> Any:
        driver = start(np.eye(2), factored=1.1 * np.eye(2), ifactor=1, itmax=50).run()
        return abs(driver.solution() - 1).max() < 1e-15

    sentence = "BERR is the least relative change of A and B, entry by entry, that makes X exact."

    @facts.fact("berr", sentence, 1.0, rtol=1e-6)
    def _(start: Start) -> Any:
        matrix, b = np.array([[4.0, -1, 0], [-1, 3, 0], [0, 0, 1e3]]), np.array([1, 2, 1e6])
        driver = start(matrix, b, factored=matrix + 0.2 * np.eye(3), ifactor=1, itmax=1).run()
        x = driver.solution()
        return driver.given["berr"][0] / (abs(b - matrix @ x) / (abs(matrix) @ abs(x) + b)).max()

    sentence = "FERR bounds the largest error in X, relative to the largest entry of X."

    @facts.fact("ferr", sentence)
    def _(start: Start) -> Any:
        driver = start(_HILBERT, _HILBERT @ np.full(6, 1024.0)).run()
        x = driver.solution()
        return abs(x - 1024).max() / abs(x).max() <= driver.given["ferr"][0] < 1e-6
