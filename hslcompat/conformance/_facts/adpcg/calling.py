"""An `adpcg` object, as a C program would drive it."""

from typing import Any

from hslcompat._base.arrays import Doubles
from hslcompat.conformance._facts.adpcg.problems import CHAIN, STEPS
from hslcompat.conformance._implementation import Differs, Implementation


class LegacyRun:
    """The calls up to `cg_register`, and those that follow.

    They take no clock. So a probe keeps to rounds that no criterion about time can reach: those
    with the diagonal, and those before any solve by CG with a factor has been timed.
    """

    def __init__(
        self, api: Implementation, A: Doubles = CHAIN, diag: Any = None, chol: Any = None
    ) -> None:
        kind = api.adpcg
        self.cg = getattr(kind, "adpcg", kind)()  # A package may hold a module of that name.
        self._api, self.A, self.x = api, A.copy(), A[0] * 0
        self.must("init").must("alloc", len(A), 8).must("register", self.A, diag, chol)

    def code(self, verb: str, *arguments: Any) -> Any:
        """Make the call `cg_<verb>`, and return its result."""
        return getattr(self._api, f"cg_{verb}")(self.cg, *arguments)

    def must(self, verb: str, *arguments: Any) -> "LegacyRun":
        """Make a call that has to succeed. One that returns nothing counts as a success."""
        if code := self.code(verb, *arguments):
            raise Differs(f"cg_{verb} returned {code}")
        return self

    def set(
        self, tol: float = 1e-9, reuse: int = -1, maxiter: int = STEPS, restart: int = 0
    ) -> "LegacyRun":
        return self.must("setparam", tol, reuse, maxiter, restart)

    def solve(self, *sides: Doubles) -> "LegacyRun":
        """Solve for each right side. `x` is then what the last solve has left in its place."""
        for b in sides:
            self.x = b.copy()
            self.must("solve", self.x, None)
        return self

    def round(self, *sides: Doubles) -> "LegacyRun":
        return self.must("start").solve(*sides).must("finish")

    @property
    def stats(self) -> Any:
        return self.code("getstats")
