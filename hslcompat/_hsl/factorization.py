"""The steps of a factorize call: from control to the engine's options, and back to info."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from hslcompat._base import arguments
from hslcompat._base.arrays import Indices, Reals
from hslcompat._engines import ichol, ordering, scaling
from hslcompat._hsl.columns import GivenMatrix, leading, reals, require_size
from hslcompat._hsl.flags import Flag, Refusal, Warnings, reporting
from hslcompat._hsl.types import Control, Info, Keep

_CALLERS = "the caller's"
# By iorder and iscale, from 0 to 6. A value beyond either end means the same as that end.
_ORDERINGS = ("natural", "rcm", "amd", _CALLERS, "degree", "metis", "sloan")
_SCALINGS = ("none", "l2", "equilibrate", "matching", "diagonal", _CALLERS, "l2")
# The field of info that records a failure of each method.
_STATUS = {
    "rcm": "flag61",
    "sloan": "flag61",
    "amd": "flag68",
    "metis": "flag68",
    "matching": "flag64",
    "equilibrate": "flag77",
}
_COUNTS = ("band_before", "band_after", "nshift", "nrestart", "size_r", *_STATUS.values())
_REAL_CONTROLS = ("alpha", "lowalpha", "shift_factor", "shift_factor2", "small", "tau1", "tau2")


def _options(lsize: int, rsize: int, control: Control) -> ichol.IcholOptions:
    alpha = np.atleast_1d(control.alpha).tolist()
    for name in _REAL_CONTROLS:
        if not all(map(math.isfinite, alpha if name == "alpha" else [getattr(control, name)])):
            raise Refusal(Flag.CONTROL, f"control.{name} is {getattr(control, name)}")
    default = Control()
    return ichol.IcholOptions(
        lsize=max(lsize, 0),
        rsize=max(rsize, 0),
        tau1=max(control.tau1, 0.0),
        tau2=max(control.tau2, 0.0),
        rrt=control.rrt,
        small=control.small,
        alpha=(max(alpha[0], 0.0), max(alpha[-1], 0.0)),
        lowalpha=control.lowalpha if control.lowalpha > 0 else default.lowalpha,
        maxshift=control.maxshift,
        shift_factor=control.shift_factor if control.shift_factor > 1 else default.shift_factor,
        shift_factor2=control.shift_factor2 if control.shift_factor2 > 1 else default.shift_factor2,
    )


def _permutation(name: str, value: Any, n: int) -> Indices:
    """Return the caller's permutation, 0-based."""
    given = leading(name, arguments.integer_array(name, value), n, Flag.PERMUTATION)
    if given.min() < 1 or given.max() > n:
        detail = f"{name} runs from {given.min()} to {given.max()}, not from 1 to {n}"
        raise Refusal(Flag.PERMUTATION, detail)
    counts = np.bincount(given)
    if counts.max() > 1:
        raise Refusal(Flag.PERMUTATION, f"{name} holds {counts.argmax()} more than once")
    return (given - 1).astype(np.int32)


class Factorization:
    """One call that factorizes. ``control`` has been through `read_control`."""

    def __init__(
        self,
        lsize: Any,
        rsize: Any,
        keep: Keep,
        control: Control,
        info: Info,
        scale: Any,
        perm: Any,
        invp: Any = None,
    ) -> None:
        self._sizes = arguments.integer("lsize", lsize), arguments.integer("rsize", rsize)
        self._keep, self._control, self._info = keep, control, info
        self._scale, self._perm, self._invp = scale, perm, invp

    @contextmanager
    def reporting(self, routine: str) -> Iterator[Warnings]:
        """Clear what the call reports in info, and give its flag."""
        info = self._info
        for name in _COUNTS:
            setattr(info, name, 0)
        info.profile_before = info.profile_after = 0.0
        info.alpha = type(info)().alpha
        self._keep._unit_error = self._control.unit_error
        with reporting(routine, self._control, info) as warnings:
            self._warnings: Warnings = warnings
            yield warnings

    def run_on_triangle(self, n: int, m: int | None, given: GivenMatrix, check: bool) -> None:
        """Factorize as MI28 does, or with ``m`` as MI30 does."""
        self._info.oor = self._info.dup = 0
        require_size("n", n, 1)
        require_size("m", m or 0, 0, n - 1)
        given.read(n, n, lower=True)
        if not check:
            given.require_clean("set control.check")
        write = None if given.is_clean else given.writer()
        given.clean(self._info, self._warnings)
        given.require_diagonal(n - (m or 0))
        self.run(ichol.LowerTriangle(given.columns), m)
        if write:
            write(given.columns)

    def run(
        self, matrix: ichol.SymmetricMatrix, m: int | None = None, singular: bool = False
    ) -> None:
        """Order, scale and factorize. Only a success replaces the factor in keep.

        A matrix that is known to be `singular` is never tried without a shift, since a pivot that
        should be zero may be rounded up and pass.
        """
        options, info = _options(*self._sizes, self._control), self._info
        if singular and not options.alpha[0]:
            options = replace(options, alpha=(options.lowalpha, 0.0))
        order = self._find_order(matrix, m or 0)
        info.band_before, before = matrix.envelope(ichol.find_order(matrix, "natural"))
        info.band_after, after = matrix.envelope(order)
        info.profile_before, info.profile_after = float(before), float(after)
        problem = ichol.prepare(matrix, order, self._find_scaling(matrix), m)
        result = ichol.factorize(problem, options)
        info.alpha = result.alpha[0] if m is None else result.alpha
        info.nshift, info.nrestart, info.size_r = result.nshift, result.nrestart, result.size_r
        if result.wrong_sign:
            self._warnings[Flag.WRONG_SIGN] = "the shift makes up for it"
        self._keep._hold(result.factor)

    @contextmanager
    def _running(self, method: str) -> Iterator[None]:
        """Give the failure of an ordering or a scaling its flag, in the method's own field too."""
        try:
            try:
                yield
            except ordering.OrderingError as error:
                raise Refusal(Flag.ORDERING, str(error)) from error
            except scaling.StructurallySingularError as error:
                raise Refusal(Flag.SINGULAR, str(error)) from error
        except (Refusal, MemoryError) as failure:
            if method in _STATUS:
                setattr(self._info, _STATUS[method], int(getattr(failure, "flag", Flag.ALLOCATION)))
            raise

    def _find_order(self, matrix: ichol.SymmetricMatrix, m: int) -> Indices:
        if self._perm is not None and self._invp is not None:
            raise Refusal(Flag.PERMUTATION, "give perm or invp, not both")
        method = _ORDERINGS[min(max(self._control.iorder, 0), 6)]
        with self._running(method):
            choice = self._callers_order(matrix.n) if method == _CALLERS else method
            return ichol.find_order(matrix, choice, m)

    def _callers_order(self, n: int) -> Indices:
        if self._invp is not None:
            return _permutation("invp", self._invp, n)
        if self._perm is None:
            raise Refusal(Flag.PERMUTATION, "control.iorder is 3, but perm is absent")
        return ordering.invert(_permutation("perm", self._perm, n))

    def _find_scaling(self, matrix: ichol.SymmetricMatrix) -> Reals:
        method = _SCALINGS[min(max(self._control.iscale, 0), 6)]
        if method == _CALLERS:
            return self._callers_scaling(matrix)
        try:
            with self._running(method):
                return ichol.find_scaling(matrix, method)
        except scaling.HugeScalingError as error:
            self._warnings[Flag.UNSCALED], self._info.flag64 = str(error), int(Flag.UNSCALED)
            return ichol.find_scaling(matrix, "none")

    def _callers_scaling(self, matrix: ichol.SymmetricMatrix) -> Reals:
        if self._scale is None:
            raise Refusal(Flag.SCALE, "scale is absent")
        scale = leading("scale", reals("scale", self._scale, matrix.dtype), matrix.n, Flag.SCALE)
        valid = (scale > 0) & (scale < np.inf)
        if not valid.all():
            j = int(valid.argmin())
            raise Refusal(Flag.SCALE, f"scale({j + 1}) is {scale[j]}, not positive and finite")
        return scale
