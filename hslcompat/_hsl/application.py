"""The calls that use or free a factor. A Krylov loop makes them often, so they do little."""

from collections.abc import Mapping
from typing import Any

from hslcompat._base.arguments import Output, integer, is_ready
from hslcompat._engines import ichol
from hslcompat._engines.ichol import IncompleteFactor, Operation
from hslcompat._engines.ichol.triangular import FINITE, REFUSED
from hslcompat._hsl.columns import leading, reals, require_finite
from hslcompat._hsl.flags import FAILURES, Flag, Refusal, report_failure
from hslcompat._hsl.types import Info, Keep, require_type

# The operations by ``job``, or by ``trans`` as a number.
PRECONDITIONERS = {1: ichol.INVERSE, 2: ichol.DEFINITE_INVERSE}
SIGNED_SOLVES = {1: ichol.FORWARD, 2: ichol.DEFINITE_FORWARD, 3: ichol.BACKWARD}
CHOLESKY_SOLVES = {0: ichol.FORWARD, 1: ichol.BACKWARD}


class Package:
    """The keep and info types of one package, and the calls on them."""

    def __init__(self, keep: type[Keep], info: type[Info]) -> None:
        self._keep, self._info = keep, info

    def check(self, keep: Any, info: Any) -> None:
        if not (isinstance(keep, self._keep) and isinstance(info, self._info)):
            require_type("keep", keep, self._keep)
            require_type("info", info, self._info)

    def apply(
        self,
        routine: str,
        jobs: Mapping[int, Operation],
        job: int,
        n: Any,
        keep: Keep,
        z: Any,
        y: Any,
        info: Info,
    ) -> None:
        """Set y to the result of ``jobs[job]`` on z."""
        self.check(keep, info)
        n, factor = integer("n", n), keep._factor
        try:
            if factor is None:
                raise Refusal(Flag.NO_FACTOR, "no factorization has succeeded, or it was freed")
            if job not in jobs:
                raise Refusal(Flag.JOB, f"it is {job}, and must be from 1 to {len(jobs)}")
            if n != factor.n:
                raise Refusal(Flag.SIZE, f"n is {n}, but the factor has order {factor.n}")
            _apply(factor, jobs[job], z, y)
        except FAILURES as failure:
            report_failure(routine, failure, info, keep._unit_error)
        else:
            info.flag = info.stat = 0

    def finalise(self, keep: Keep, info: Info) -> None:
        self.check(keep, info)
        keep._hold(None)
        info.flag = info.stat = 0


def _apply(factor: IncompleteFactor, operation: Operation, z: Any, y: Any) -> None:
    n, dtype = factor.n, factor.dtype
    if not is_ready(z, dtype):
        z = reals("z", z, dtype)
    output = Output("y", y, dtype)
    if len(z) < n or len(output.array) < n:
        leading("z", z, n)
        leading("y", output.array, n)
    status = factor.apply_into(operation, z, output.array)
    if status == REFUSED:
        require_finite("z", z[:n])
    else:
        output.commit(n)
    if status != FINITE:
        raise Refusal(Flag.RANGE, "y overflows; scale z")
