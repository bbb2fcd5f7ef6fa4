"""The calls that the skyline probes make, and the small matrices that they make them on."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hslcompat._base.arrays import Array
from hslcompat.conformance import _declarations as declared
from hslcompat.conformance._fact import DOCUMENTED, OURS, ROUNDING, FactTable
from hslcompat.conformance._implementation import Differs, Implementation, Untested

# Its determinant is 1, its 1-norm 17 and that of its inverse 1701.
BEAM = np.array(
    [
        [2.0, -2, 0, 0, -1],
        [-2, 3, -2, 0, 0],
        [0, -2, 5, -3, 0],
        [0, 0, -3, 10, 4],
        [-1, 0, 0, 4, 10],
    ]
)
LOAD, DEFLECTION = np.array([0.0, 1, 0, 0, 0]), np.array([636.0, 619, 292, 74, 34])
UNSYMMETRIC = np.array([[4.0, 1, 0], [2, 5, 3], [1, 0, 8]])
JUNK = -77  # in all that the caller need not set
LENGTH = 100


def store(triangle: Array, istore: int) -> tuple[Array, Array]:
    """Return the values and the diagonal pointers of an upper triangle, in mode 1 or 2."""
    columns = [
        column[min([j, *np.flatnonzero(column[:j])]) : j + 1] for j, column in enumerate(triangle.T)
    ]
    ends = np.cumsum([0, *map(len, columns)], dtype=np.int32)
    if istore == 1:
        return np.concatenate([[], *columns]), ends[1:]
    return np.concatenate([[], *(column[::-1] for column in columns)]), ends + np.int32(1)


def _matrix_arguments(matrix: Array, istore: int) -> dict[str, Any]:
    (au, iaudiag), (al, ialdiag) = store(matrix, istore), store(matrix.T, istore)
    upper = {"n": len(matrix), "au": au, "iaudiag": iaudiag, "nau": len(au)}
    lower = {"al": al, "ialdiag": ialdiag, "nal": len(al)}
    return upper | lower | {"auf": junk(len(au)), "alf": junk(len(al))}


def junk(*shape: int, dtype: type = float) -> Array:
    return np.full(shape, JUNK, dtype, order="F")


class SkylineDriver:
    """A program that calls one routine with `idefault` = 1 and every option set.

    `given` has the arguments by name, and a subscript reads or sets a slot by name. A routine that
    needs factors gets those of `matrix`, or of `factored` if that is given.
    """

    def __init__(
        self, lib: Implementation, routine: str, matrix: ArrayLike = BEAM, b: Any = None,
        factored: ArrayLike | None = None, **options: Any,
    ) -> None:  # fmt: skip
        self.lib, self.routine, self._slots = lib, routine, declared.slots(routine)
        matrix, job = np.asarray(matrix, float), routine[-1]
        self.n = n = len(matrix)
        sides = np.asarray(np.ones(n) if b is None else b, float)
        sides = np.array(sides[:, None] if sides.ndim == 1 else sides, order="F")
        nbx, (niwrk, nrwrk) = sides.shape[1], (k * n for k in declared.WORKSPACE[job])
        self.given: dict[str, Any] = {
            **_matrix_arguments(matrix, options.get("istore", 1)),
            **{"b": sides, "bx": sides.copy("F"), "x": junk(n, nbx), "nbx": nbx},
            **{"ldb": n, "ldbx": n, "ldx": n, "ferr": junk(nbx), "berr": junk(nbx)},
            **{"iparam": np.zeros(LENGTH, np.int32), "rparam": np.zeros(LENGTH)},
            **{"iwrk": junk(niwrk, dtype=np.int32), "rwrk": junk(max(nrwrk, 1))},
        }
        usual = {"niwrk": niwrk, "nrwrk": nrwrk, "iounit": 0, "idefault": 1, "pvt_new": 1.0}
        settings = declared.SLOT_DEFAULTS | usual | ({"anorm": norm(matrix)} if job == "c" else {})
        self.set(**{name: settings.get(name, JUNK) for name in self._slots} | options)
        if job in "scr" or factored is not None:
            self._take_factors(matrix if factored is None else np.asarray(factored, float))

    def _take_factors(self, factored: Array) -> None:
        """They come from DSSKYF, or in a library that has only the expert driver, from that."""
        factoring = self.routine[:-1] + "f"
        try:
            getattr(self.lib, factoring)
        except Untested:
            factoring = self.routine[:-1] + "x"
        source = SkylineDriver(self.lib, factoring, factored, istore=self["istore"]).run()
        suffix = "f" * (self.routine[-1] in "rx")
        self.change(**{name + suffix: source.factor(name) for name in ("au", "al")})
        self.given["iwrk"][: 2 * self.n] = source.given["iwrk"][: 2 * self.n]
        if self.routine[-1] == "r":
            transposed = "itrans" in self._slots and self["itrans"] == 1
            self.given["x"][:] = np.linalg.solve(
                factored.T if transposed else factored, self.given["b"]
            )

    def __getitem__(self, slot: str) -> Any:
        array, position = self._slots[slot]
        return self.given[array][position - 1].item()

    def set(self, **slots: Any) -> Self:
        for slot, value in slots.items():
            array, position = self._slots[slot]
            self.given[array][position - 1] = value
        return self

    def change(self, **arguments: Any) -> Self:
        self.given |= arguments
        return self

    def flag(self) -> Any:
        """Call the routine, and return IERROR."""
        arguments = [self.given[name] for name in declared.required(self.routine)]
        return getattr(self.lib, self.routine)(*arguments)

    def call(self) -> Self:
        self.flag()
        return self

    def run(self) -> Self:
        """Make a call that must succeed."""
        if (flag := self.flag()) != 0:
            raise Differs(f"{self.routine.upper()} gave IERROR = {flag}")
        return self

    def factor(self, name: str = "au") -> Array:
        """Return the array that holds the factors in place of AU, or of AL."""
        array: Array = self.given[name + "f" * (self.routine[-1] in "rx")]
        return array

    def solution(self) -> Array:
        """Return the first solution that the routine gave, or else one from its factors."""
        job = self.routine[-1]
        if job == "f":
            return self.solve_with_factors()
        return np.array(self.given["bx" if job in "sd" else "x"][: self.n, 0])

    def solve_with_factors(self, job: str = "s") -> Array:
        """Pass copies of the factors and of 2n elements of IWRK to another routine, and solve."""
        later = SkylineDriver(self.lib, self.routine[:-1] + job, np.eye(self.n), self.given["b"])
        later.set(istore=self["istore"]).change(
            **{name: self.given[name] for name in ("au", "iaudiag", "nau", "al", "ialdiag", "nal")}
        )
        later.change(
            **{name + "f" * (job == "r"): self.factor(name).copy() for name in ("au", "al")}
        )
        later.given["iwrk"][: 2 * self.n] = self.given["iwrk"][: 2 * self.n]
        return later.run().solution()

    def changes(self) -> list[str]:
        """Make a call that must succeed, and name the arguments that it changes."""
        names = declared.required(self.routine)
        before = {name: np.copy(self.given[name]) for name in names}
        self.run()
        return [name for name in names if not np.array_equal(before[name], self.given[name])]

    def changed_slots(self) -> list[tuple[str, int]]:
        """Call the routine, and give the array and position of each element that it changes."""
        for name in ("iparam", "rparam"):
            self.given[name][[array for array, _ in self._slots.values()].count(name) :] = JUNK
        before = {name: self.given[name].copy() for name in ("iparam", "rparam")}
        self.call()
        changed = {name: np.flatnonzero(self.given[name] != old) for name, old in before.items()}
        return [(name, int(k) + 1) for name, places in changed.items() for k in places]


def norm(matrix: Array) -> float:
    return float(abs(matrix).sum(axis=0).max(initial=0))


Start = Callable[..., SkylineDriver]  # takes the arguments that follow `lib` and `routine`
SkylineProbe = Callable[[Start], Any]


class RoutineTable:
    """The facts of one routine. Those of the expert driver do not name it in their ids."""

    def __init__(self, table: FactTable, job: str) -> None:
        self._table, self.job, self.routine = table, job, table.family + job
        self.slots = declared.slots(self.routine)
        self.on_the_page = DOCUMENTED if self.routine == "dsskyx" else OURS

    def label(self, slot: str) -> str:
        array, position = self.slots[slot]
        return f"{slot} = {array.upper()}({position})"

    def add(
        self, name: str, mark: str, sentence: str, expected: Any, probe: SkylineProbe,
        rtol: float = ROUNDING,
    ) -> None:  # fmt: skip
        """Add a fact. A name that starts with a slot's gets the slot's array in front."""
        slot = name.partition(".")[0]
        if slot in self.slots:
            name, sentence = (
                f"{self.slots[slot][0]}.{name}",
                sentence.replace("@", self.label(slot)),
            )
        self._table.add(
            name if self.job == "x" else f"{self.routine}.{name}",
            mark,
            f"In {self.routine.upper()}, {sentence}",
            expected,
            lambda lib: probe(partial(SkylineDriver, lib, self.routine)),
            rtol,
        )

    def fact(
        self, name: str, sentence: str, expected: Any = True, mark: str | None = None,
        rtol: float = ROUNDING,
    ) -> Callable[[SkylineProbe], None]:  # fmt: skip
        """Decorate a probe. "@" stands for the slot, and the mark is by default `on_the_page`."""
        return lambda probe: self.add(
            name, mark or self.on_the_page, sentence, expected, probe, rtol
        )


def each_routine(table: FactTable, jobs: str = "xfsdncr") -> Iterator[RoutineTable]:
    return (RoutineTable(table, job) for job in jobs)
