"""The flags of the three packages, and how a call reports them."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from hslcompat._base import units
from hslcompat._engines.errors import RangeError
from hslcompat._hsl.types import Control, Info


class Flag(IntEnum):
    """The values of ``info.flag`` other than 0. The Fortran bridge keeps -999 for itself."""

    ALLOCATION = -1
    SHORT_ROW = -2
    SHORT_VAL = -3
    SIZE = -4
    POINTERS = -5
    NO_DIAGONAL = -6
    SINGULAR = -9
    SCALE = -10
    PERMUTATION = -11
    ORDERING = -13
    NOT_FINITE = -101
    NOT_CLEAN = -102
    ZERO_BASED = -103
    SHORT_VECTOR = -104
    NO_FACTOR = -105
    JOB = -106
    CONTROL = -107
    RANGE = -108
    LONG_COLUMN = -109
    LARGE_C = -110
    OUT_OF_RANGE = 1
    DUPLICATES = 2
    UNSCALED = 3
    WRONG_SIGN = 5
    LONG_ROWS = 101
    FEW_ROWS = 102


MESSAGES = {
    Flag.ALLOCATION: "allocation failed",
    Flag.SHORT_ROW: "the row indices are too few",
    Flag.SHORT_VAL: "the values are too few",
    Flag.SIZE: "n or m is out of range",
    Flag.POINTERS: "the column pointers are invalid",
    Flag.NO_DIAGONAL: "a diagonal entry is missing",
    Flag.SINGULAR: "the matching found the matrix singular",
    Flag.SCALE: "control.iscale is 5, without a valid scale",
    Flag.PERMUTATION: "the caller's ordering is missing or invalid",
    Flag.ORDERING: "the fill-reducing ordering failed",
    Flag.NOT_FINITE: "the input holds NaN or infinity",
    Flag.NOT_CLEAN: "the matrix has out-of-range or duplicate entries",
    Flag.ZERO_BASED: "the row indices seem to be 0-based",
    Flag.SHORT_VECTOR: "a vector is too short",
    Flag.NO_FACTOR: "keep holds no factor",
    Flag.JOB: "job is out of range",
    Flag.CONTROL: "a control is not finite",
    Flag.RANGE: "a result is beyond the floating-point range",
    Flag.LONG_COLUMN: "a column of C is longer than control.limit_colC",
    Flag.LARGE_C: "C has more entries than control.limit_C",
    Flag.OUT_OF_RANGE: "out-of-range entries were removed",
    Flag.DUPLICATES: "duplicate entries were summed",
    Flag.UNSCALED: "the matrix was not scaled",
    Flag.WRONG_SIGN: "a diagonal entry is zero or has the wrong sign",
    Flag.LONG_ROWS: "rows longer than control.limit_rowA were removed",
    Flag.FEW_ROWS: "C is singular, as A has too few rows",
}


class Refusal(Exception):
    """Ends a call with an error flag. It never reaches the caller."""

    def __init__(self, flag: Flag, detail: str) -> None:
        super().__init__(detail)
        self.flag = flag


FAILURES = (Refusal, RangeError, MemoryError)


def _announce(routine: str, flag: Flag, detail: str, info: Info, unit: int) -> None:
    info.flag = int(flag)
    kind = "Error" if flag < 0 else "Warning"
    units.write(unit, f"{kind} {flag:+d} from {routine}: {MESSAGES[flag]}: {detail}")


def report_failure(routine: str, failure: Exception, info: Info, unit: int) -> None:
    """Turn one of `FAILURES` into its flag and message."""
    if isinstance(failure, MemoryError):
        flag, info.stat = Flag.ALLOCATION, errno.ENOMEM
    else:
        flag = failure.flag if isinstance(failure, Refusal) else Flag.RANGE
    _announce(routine, flag, str(failure) or "out of memory", info, unit)


Warnings = dict[Flag, str]


@contextmanager
def reporting(routine: str, control: Control, info: Info) -> Iterator[Warnings]:
    """Run a call, which enters its warnings with their details, and set ``info.flag``.

    A call that fails has changed nothing, so its warnings are not given. Otherwise each is
    printed, and the flag is the highest.
    """
    warnings: Warnings = {}
    info.flag = info.stat = 0
    try:
        yield warnings
    except FAILURES as failure:
        report_failure(routine, failure, info, control.unit_error)
    else:
        for flag in sorted(warnings):
            _announce(routine, flag, warnings[flag], info, control.unit_warning)
