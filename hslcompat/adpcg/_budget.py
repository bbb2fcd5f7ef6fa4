"""How long CG may try before a factorization, when the user sets no limit. Not in the note.

The note's averages leave out regretted attempts, so its rules cannot notice that every attempt
fails. The budget does: it adds up the time that CG has saved, less the time that it has wasted.
"""

import math
from collections.abc import Callable

from hslcompat.adpcg._iterations import GiveUp

SLACK = 0.2  # The share of its allowed time by which an attempt may fall behind a constant rate.
WASTE_SHARE = 0.03  # The share of each factorization's time that later attempts may waste.


class Budget:
    """The expected cost of a factorization, and the time that attempts to avoid one may waste."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self.factor_time: float | None = None
        self._spare_time = 0.0
        self._solves = 1  # In the latest round. They share what a factorization would cost.

    @property
    def exhausted(self) -> bool:
        """Whether attempts have wasted so much that the next one should not be made."""
        return self._spare_time < 0

    def factored(self, seconds: float, average: float) -> None:
        """Note a factorization. The lesser time discounts a first call and a busy moment."""
        self.factor_time = min(seconds, average)
        self._spare_time = min(self._spare_time + WASTE_SHARE * self.factor_time, self.factor_time)

    def wasted(self, seconds: float) -> None:
        """Note an attempt that was regretted. The first, with the diagonal, tells nothing."""
        if self.factor_time is not None:
            self._spare_time -= min(seconds, self.factor_time)

    def finished(self, solves: int, cg_time: float | None) -> None:
        """Note a round, with its time in CG if it went without a factorization."""
        self._solves = max(solves, 1)
        if cg_time is not None and self.factor_time is not None:
            saved = max(self.factor_time - cg_time, -self.factor_time)
            self._spare_time = min(self._spare_time + saved, self.factor_time)

    def attempt(self, started: float, cost: float) -> GiveUp:
        """Return the test that ends an attempt. `cost` is in steps while `factor_time` is None."""
        allowance, timed = cost / self._solves, self.factor_time is not None

        def give_up(steps: int, reached: float, needed: float) -> bool:
            spent = self._clock() - started if timed else steps
            gone = math.log(reached) / math.log(needed) if needed > 0 else 0.0
            too_slow = spent > allowance * (SLACK + gone)
            return too_slow or spent + spent / steps > allowance

        return give_up
