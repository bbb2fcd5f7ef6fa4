"""The values of IERROR, and their messages. The original documents only that 0 is success."""

from enum import IntEnum

__all__ = ["IError"]


class IError(IntEnum):
    """The values of IERROR. The routines return them as plain integers.

    Examples
    --------
    >>> IError(-30).name
    'SMALL_PIVOT'
    >>> IError.SMALL_PIVOT.message
    'the factorization stopped at a small pivot'
    """

    SUCCESS = 0
    BAD_N = -1
    BAD_NAU = -2
    BAD_NAL = -3
    BAD_POINTER = -4
    BAD_LEADING_DIMENSION = -5
    BAD_NBX = -6
    SHORT_ARRAY = -7
    NOT_FINITE = -8
    OVERLAP = -9
    BAD_NIPARAM = -10
    BAD_NRPARAM = -11
    BAD_NIWRK = -12
    BAD_NRWRK = -13
    BAD_ISTORE = -14
    BAD_IPARAM = -15
    BAD_RPARAM = -16
    NOT_FACTORED = -20
    SMALL_PIVOT = -30
    ZERO_PIVOT = -31
    OVERFLOW = -32
    SINGULAR = -33
    OUT_OF_MEMORY = -40
    UNEXPECTED = -999

    @property
    def message(self) -> str:
        """What the value means. A routine's own message adds the particulars."""
        return _MESSAGES[self]


_MESSAGES = {
    IError.SUCCESS: "success",
    IError.BAD_N: "the order is negative, or too large for an integer*4",
    IError.BAD_NAU: "NAU disagrees with IAUDIAG",
    IError.BAD_NAL: "NAL disagrees with IALDIAG",
    IError.BAD_POINTER: "the diagonal pointers describe no skyline",
    IError.BAD_LEADING_DIMENSION: "a leading dimension is wrong",
    IError.BAD_NBX: "the number of right sides is negative",
    IError.SHORT_ARRAY: "an array is too short",
    IError.NOT_FINITE: "the input holds NaN or infinity",
    IError.OVERLAP: "two arrays that must be distinct share memory",
    IError.BAD_NIPARAM: "niparam is too small",
    IError.BAD_NRPARAM: "nrparam is too small",
    IError.BAD_NIWRK: "niwrk is too small",
    IError.BAD_NRWRK: "nrwrk is too small",
    IError.BAD_ISTORE: "there is no such storage mode",
    IError.BAD_IPARAM: "an option in IPARAM is out of range",
    IError.BAD_RPARAM: "a value in RPARAM is out of range",
    IError.NOT_FACTORED: "IWRK records no complete factorization of this matrix",
    IError.SMALL_PIVOT: "the factorization stopped at a small pivot",
    IError.ZERO_PIVOT: "a pivot is exactly zero",
    IError.OVERFLOW: "a result overflowed",
    IError.SINGULAR: "the matrix is singular to working precision",
    IError.OUT_OF_MEMORY: "memory could not be allocated",
    IError.UNEXPECTED: "Python failed under a linked Fortran program",
}


class Failure(Exception):
    """Ends a routine with a flag. It never reaches the caller of one."""

    def __init__(self, flag: IError, detail: str) -> None:
        super().__init__(f"{flag.message}: {detail}")
        self.flag = flag


def too_short(name: str, length: int, needed: int) -> Failure:
    """Describe an array that is too short."""
    return Failure(IError.SHORT_ARRAY, f"{name.upper()} has {length} elements, and needs {needed}")
