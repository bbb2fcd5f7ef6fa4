"""The meanings of IPARAM from 9 on and of RPARAM, in each routine that has the slot."""

from typing import Any

import numpy as np

from hslcompat.conformance._fact import DOCUMENTED, OURS, FactTable
from hslcompat.conformance._facts.skyline.calls import (
    BEAM,
    DEFLECTION,
    LOAD,
    UNSYMMETRIC,
    RoutineTable,
    SkylineDriver,
    Start,
    each_routine,
)

# Its pivots are 2, -3, -1e-8, 4, 4 and 1e-9, and U(4,5) is 1/2.
SMALL_PIVOTS = np.diag([2, -3, -1e-8, 4, 5, 1e-9]) + np.diag([0, 0, 0, 2.0, 0], 1)
SMALL_PIVOTS[4, 3] = 2
_INDEFINITE = np.array([[1.0, 2, 0], [2, 1, 0], [0, 0, 7]])  # Its eigenvalues are -1, 3 and 7.


def add_facts(table: FactTable) -> None:
    groups = {
        "ifactor": _add_ifactor, "ibeg": _add_ibeg, "ipvt": _add_pivots, "idet": _add_determinant,
        "inertia": _add_inertia, "itmax": _add_itmax, "itrans": _add_itrans, "anorm": _add_anorm,
        "rcond": _add_condition, "inorm": _add_inorm,
    }  # fmt: skip
    for facts in each_routine(table):
        for slot in filter(facts.slots.__contains__, groups):
            groups[slot](facts)


def refinement_steps(start: Start, ratio: float, itmax: int) -> Any:
    """Count the steps taken with the factors of `ratio` * A, each of which cuts the error alike."""
    driver = start(np.eye(2), factored=ratio * np.eye(2), itmax=itmax)
    if driver.routine.endswith("x"):
        driver.set(ifactor=1)
    error = 1 - driver.run().solution()[0]
    return np.round(np.log(error) / np.log(1 - 1 / ratio) - 1, 3)


def _add_ifactor(facts: RoutineTable) -> None:
    sentence = "@ is 1 if AUF and IWRK already hold the factors, and 0 to have A factored."

    @facts.fact("ifactor.meaning", sentence, [False, True], DOCUMENTED)
    def _(start: Start) -> Any:
        drivers = [start(factored=2 * BEAM, ifactor=ifactor) for ifactor in (0, 1)]
        given = drivers[0].factor().copy()
        return [np.array_equal(driver.run().factor(), given) for driver in drivers]

    @facts.fact("ifactor.solves", "with @ = 1, the given factors solve the system.", DEFLECTION)
    def _(start: Start) -> Any:
        return start(BEAM, LOAD, factored=BEAM, ifactor=1).run().solution()

    sentence = "with @ = 1, the norm and the condition number are still found."

    @facts.fact("ifactor.condition", sentence, [[17.0], [1701.0], [1 / (17 * 1701)]])
    def _(start: Start) -> Any:
        return start(factored=BEAM, ifactor=1).run().given["rparam"][5:8, None]


def _add_ibeg(facts: RoutineTable) -> None:
    sentence = "the first @ rows and columns are factored already, and the work goes on from there."

    @facts.fact("ibeg.meaning", sentence, DEFLECTION)
    def _(start: Start) -> Any:
        driver, leading = start(BEAM, LOAD, ibeg=3), start(BEAM[:3, :3]).run()
        for name in ("au", "al"):
            driver.given[name][:5] = leading.given[name]
        return driver.run().solution()


def _with_small_pivots(start: Start, **options: Any) -> SkylineDriver:
    return start(SMALL_PIVOTS, **{"pvt_sml": 1e-6} | options).call()


def _add_pivots(facts: RoutineTable) -> None:
    sentence = "at a small pivot the factorization stops if @ is 0, and goes on if it is 1 or 2."

    @facts.fact("ipvt.meaning", sentence, [False, True, True])
    def _(start: Start) -> Any:
        return [_with_small_pivots(start, ipvt=ipvt).factor()[4] == 0.5 for ipvt in (0, 1, 2)]

    @facts.fact("ipvt.1", "with @ = 1, a small pivot is used as it is.", -1e8)
    def _(start: Start) -> Any:
        return _with_small_pivots(start, ipvt=1).solution()[2]

    @facts.fact("pvt_new.meaning", "with ipvt = 2, @ replaces each small pivot.", 4.0)
    def _(start: Start) -> Any:
        driver = _with_small_pivots(start, ipvt=2, pvt_new=0.25)
        # Refinement would move X away from the solution with these factors.
        return driver["ainorm"] if facts.job == "x" else abs(driver.solution()).max()

    sentence = "a pivot is small if its magnitude is less than @."

    @facts.fact("pvt_sml.meaning", sentence, [3, 6, 0])
    def _(start: Start) -> Any:
        return [_with_small_pivots(start, pvt_sml=size)["ipvt_loc"] for size in (2e-8, 1e-8, 1e-9)]

    sentence = "@ is the place of the first small pivot, whatever ipvt is, and 0 if there is none."

    @facts.fact("ipvt_loc.meaning", sentence, [3, 3, 3, 0])
    def _(start: Start) -> Any:
        drivers = [*(_with_small_pivots(start, ipvt=ipvt) for ipvt in (0, 1, 2)), start().run()]
        return [driver["ipvt_loc"] for driver in drivers]

    @facts.fact("pvt_val.meaning", "@ is the first small pivot, whatever ipvt is.", [-1e-8] * 3)
    def _(start: Start) -> Any:
        return [_with_small_pivots(start, ipvt=ipvt)["pvt_val"] for ipvt in (0, 1, 2)]


def determinant(driver: SkylineDriver) -> Any:
    return driver["det_base"] * 10 ** driver["det_pwr"]


def _add_determinant(facts: RoutineTable) -> None:
    sentence = "with @ = 1, the determinant is det_base * 10**det_pwr."

    @facts.fact("idet.meaning", sentence, 7000.0)
    def _(start: Start) -> Any:
        return determinant(start(BEAM * 7000 ** (1 / 5), idet=1).run())

    for slot, expected, what in (
        ("det_base", [3.0, 3.0], "the determinant's leading digits, from 1 to 10"),
        ("det_pwr", [4.0, -5.0], "the determinant's power of 10"),
    ):

        @facts.fact(f"{slot}.meaning", f"@ is {what}.", expected)
        def _(start: Start, slot: str = slot) -> Any:
            return [start(k * np.diag([20, 30, 50]), idet=1).run()[slot] for k in (1, 1e-3)]


def _add_inertia(facts: RoutineTable) -> None:
    sentence = "with @ = 1, the inertia is returned in the next three slots."

    @facts.fact("inertia.meaning", sentence, [5, 0, 0])
    def _(start: Start) -> Any:
        return start(inertia=1).run().given["iparam"][13:16]

    for slot, count, sign in ("ipeigen", 2, "positive"), ("ineigen", 1, "negative"):

        @facts.fact(f"{slot}.meaning", f"@ is the number of {sign} eigenvalues.", count)
        def _(start: Start, slot: str = slot) -> Any:
            return start(_INDEFINITE, inertia=1).run()[slot]

    @facts.fact("izeigen.meaning", "@ is 1 if there is a zero eigenvalue, and else 0.", [1, 0])
    def _(start: Start) -> Any:
        matrices = np.ones((3, 3)), _INDEFINITE
        return [start(matrix, inertia=1, ipvt=2).call()["izeigen"] for matrix in matrices]


def _add_itmax(facts: RoutineTable) -> None:
    @facts.fact("itmax.meaning", "@ limits the steps of iterative refinement.", [1, 2, 4])
    def _(start: Start) -> Any:
        return [refinement_steps(start, 1.1, itmax) for itmax in (1, 2, 4)]


def _add_itrans(facts: RoutineTable) -> None:
    x = np.array([1.0, 2, 3])

    @facts.fact("itrans.meaning", "with @ = 1, the transposed system is solved.", x)
    def _(start: Start) -> Any:
        return start(UNSYMMETRIC, UNSYMMETRIC.T @ x, itrans=1).run().solution()


def _add_anorm(facts: RoutineTable) -> None:
    if facts.job == "c":

        @facts.fact(
            "anorm.meaning", "@ is an input: the norm of A before it was factored.", 1 / 1701
        )
        def _(start: Start) -> Any:
            return start(anorm=1.0).run()["rcond"]
    else:

        @facts.fact("anorm.meaning", "@ receives the 1-norm of A.", 17.0)
        def _(start: Start) -> Any:
            return start().run()["anorm"]


def _add_condition(facts: RoutineTable) -> None:
    for slot, expected, what in (
        ("ainorm", 1701.0, "an estimate of the 1-norm of the inverse"),
        ("rcond", 1 / (17 * 1701), "the reciprocal of anorm * ainorm"),
    ):

        @facts.fact(f"{slot}.meaning", f"@ receives {what}.", expected)
        def _(start: Start, slot: str = slot) -> Any:
            return start().run()[slot]


def _add_inorm(facts: RoutineTable) -> None:
    matrix = BEAM if facts.routine.startswith("ds") else UNSYMMETRIC
    slot, subject = ("ainorm", np.linalg.inv(matrix)) if facts.job == "c" else ("anorm", matrix)
    norms = [np.linalg.norm(subject, 1), np.linalg.norm(subject, np.inf)]
    sentence = "@ is 1 for the 1-norm, and 2 for the infinity norm."
    if facts.job == "n":
        norms += [np.linalg.norm(subject), abs(subject).max()]
        sentence += " 3 is the Frobenius norm, and 4 the largest magnitude of an entry."

    @facts.fact("inorm.meaning", sentence, norms, OURS)
    def _(start: Start) -> Any:
        return [start(matrix, inorm=k + 1).run()[slot] for k in range(len(norms))]
