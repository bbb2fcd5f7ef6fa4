"""Serving a Fortran program's call of a skyline routine."""

import inspect

import cxmlcompat
from hslcompat._arguments import Array
from hslcompat._link.frame import INTEGER, REALS, DType, Host, fingerprint, put_scalar, view

NAMES = [f"d{family}sky{job}" for family in "su" for job in "nfscrdx"]

_SCALARS = {"n", "nau", "nal", "ldb", "ldx", "ldbx", "nbx", "ierror"}
_INTEGER_ARRAYS = {"iaudiag", "ialdiag", "iparam", "iwrk"}
_PARAMETERS = 100  # the length of IPARAM and RPARAM


def _dtype(name: str) -> DType | None:
    if name in _SCALARS:
        return None
    return INTEGER if name in _INTEGER_ARRAYS else REALS["double"]


def _lengths(given: dict[str, int], iparam: Array) -> dict[str, int]:
    """Return the length that the other arguments promise for each array: Fortran 77 passes none."""
    _, _, niwrk, nrwrk, _, _, _, istore = iparam[:8].tolist()
    n, nau, nal, nbx = given["n"], given["nau"], given.get("nal", 0), given.get("nbx", 0)
    pointers = n + 1 if istore == 2 else n
    lengths = {
        "au": nau,
        "auf": nau,
        "al": nal,
        "alf": nal,
        "iaudiag": pointers,
        "ialdiag": pointers,
        "ferr": nbx,
        "berr": nbx,
        "iparam": _PARAMETERS,
        "rparam": _PARAMETERS,
        "iwrk": niwrk,
        "rwrk": nrwrk,
    }
    for block, leading in (("b", "ldb"), ("x", "ldx"), ("bx", "ldbx")):
        if block in given:
            lengths[block] = given[leading] * (nbx - 1) + n if nbx > 0 else 0
    return lengths


class Routine:
    """A skyline routine. `arguments` gives each one's element type, or None for a scalar."""

    def __init__(self, name: str, precision: str = "double") -> None:
        self.name, self.precision = name, precision
        self._function = getattr(cxmlcompat, name)
        names = inspect.signature(self._function).parameters
        self.arguments = {argument: _dtype(argument) for argument in names}
        self.fingerprint = fingerprint(list(names))
        self._inputs = list(self.arguments.items())[:-1]  # all but ierror

    def call(self, host: Host, frame: memoryview) -> None:
        given = dict(zip(self.arguments, frame.cast("q")[::3].tolist(), strict=True))
        lengths = _lengths(given, view(host, given["iparam"], _PARAMETERS, INTEGER))
        arguments = [
            given[name] if dtype is None else view(host, given[name], lengths[name], dtype)
            for name, dtype in self._inputs
        ]
        put_scalar(frame, len(arguments), self._function(*arguments))
