"""One legacy call: its arguments, checked and converted, its messages and its flag."""

from collections.abc import Callable
from typing import Any, Concatenate, NamedTuple, ParamSpec

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cxmlcompat._calls.parameters import Parameters
from cxmlcompat._envelope.matrix import Envelope, Profile, read_profile
from cxmlcompat._kernels.choice import active_kernel
from cxmlcompat._kernels.protocol import SHARED_UPPER
from cxmlcompat.errors import Failure, IError, too_short
from hslcompat._base import units
from hslcompat._base.arguments import (
    Output,
    flat_view,
    integer,
    integer_array,
    is_ready,
    real_array,
)
from hslcompat._base.arrays import Doubles
from hslcompat.fortran import FortranArray

InOut = NDArray[Any] | FortranArray | list[Any]  # an array that a routine can write

# The stored record of a factorization: IWRK(1) is _FORMAT + 10 * (1 if unsymmetric) + istore, and
# IWRK(2) is the profile's fingerprint, or 0 after a stop. A new format needs a new number.
_FORMAT = 21100
_DOUBLE = np.dtype(np.float64)
_NAMES = {"": ("au", "al"), "f": ("auf", "alf")}

P = ParamSpec("P")


class Vectors(NamedTuple):
    """B, X or BX: `number` vectors of length n, `stride` apart."""

    name: str
    flat: Doubles
    stride: int
    number: int
    n: int

    def rows(self) -> Doubles:
        """Give a view with a row for each vector."""
        if self.stride == self.n:
            return self.flat.reshape(self.number, self.n)
        return np.ndarray((self.number, self.n), float, self.flat, 0, (8 * self.stride, 8))


class Call:
    """One call, made from the arguments that all the routines have. `run` does the rest.

    `lower` is IALDIAG and NAL, in a DUSKY routine. A job has each of its other arguments checked by
    a method here, and `accept` ends the checks. An array that is written is the caller's own memory
    where possible. If not, it is carried back when the call ends, provided that the job got as far
    as `keep` for it.
    """

    def __init__(
        self, routine: str, n: int, iaudiag: ArrayLike, nau: int, iparam: InOut, rparam: object,
        iwrk: ArrayLike, rwrk: object, ierror: InOut | int | None,
        lower: tuple[ArrayLike | None, int | None] | None = None,
    ) -> None:  # fmt: skip
        self._ierror = None if ierror is None else _flag_output(ierror)
        self.kernel, self.n = active_kernel(), integer("n", n)
        self._routine, self._iparam, self._rparam = routine, iparam, rparam
        self._upper, self._lower, self._iwrk, self._rwrk = (iaudiag, nau), lower, iwrk, rwrk
        self.level = 0
        self._arrays: dict[str, tuple[object, Doubles]] = {}  # as given, and the part in use
        self._outputs: dict[str, tuple[Output, int]] = {}
        self._kept: list[str] = []
        self._overwritten: Envelope | None = None
        self._profiles: list[Profile] = []
        self._owners: list[int] = []  # of the pointers and of the real arrays so far

    def run(
        self, job: Callable[Concatenate["Call", P], None], *given: P.args, **named: P.kwargs
    ) -> int:
        """Do a job on the routine's own arguments, and turn a failure into a flag and a message."""
        try:
            return self._run(job, given, named)
        except BaseException:  # such as KeyboardInterrupt
            if self._overwritten is not None:
                self.record(self._overwritten, complete=False)
                if "iwrk" in self._outputs:
                    self._outputs["iwrk"][0].commit(2)
            raise

    def _run(self, job: Callable[..., None], given: tuple[Any, ...], named: dict[str, Any]) -> int:
        flag, parameters = 0, None
        try:
            try:
                self.parameters = parameters = Parameters(self._routine, self._iparam, self._rparam)
                self._check_structure()
                job(self, *given, **named)
            except MemoryError as error:
                raise Failure(IError.OUT_OF_MEMORY, str(error) or "no details") from None
            if self.level:
                self.say(1, "normal exit")
        except Failure as failure:
            flag = int(failure.flag)
            if parameters:
                self.say(0, f"error {flag}: {failure}")
        if parameters:
            parameters.commit()
        for name, (output, length) in self._outputs.items():
            if name in self._kept:
                output.commit(length)
        if self._ierror is not None:
            self._ierror.array[0] = flag
            self._ierror.commit(1)
        return flag

    def _check_structure(self) -> None:
        """Check the parameters, the pointers and the sizes that go with them."""
        self.parameters.check(self.n)
        self.values = self.parameters.values
        self._read_profile("iaudiag", "nau", self._upper, IError.BAD_NAU)
        if self._lower and self.values["istore"] != SHARED_UPPER:
            self._read_profile("ialdiag", "nal", self._lower, IError.BAD_NAL)
        self._protect_pointers("iparam", self.parameters.integers)
        needed = self.parameters.table.slots.nrwrk * self.n
        if needed and (length := len(real_array("rwrk", self._rwrk))) < needed:
            raise too_short("rwrk", length, needed)

    def _read_profile(self, name: str, sized: str, given: tuple[Any, Any], flag: IError) -> None:
        size, istore = integer(sized, given[1]), self.values["istore"]
        profile = read_profile(self.kernel, name, integer_array(name, given[0]), istore, self.n)
        if size != profile.size:
            raise Failure(
                flag, f"it is {size}, but with istore = {istore} they give {profile.size}"
            )
        self._profiles.append(profile)
        self._owners.append(_owner(profile.ptr))

    def _protect_pointers(self, name: str, written: NDArray[Any]) -> None:
        """Refuse to write over pointers that have been checked."""
        if (owner := _owner(written)) and owner not in self._owners and 0 not in self._owners:
            return
        for profile in self._profiles:
            if np.may_share_memory(written, profile.ptr):
                raise Failure(IError.OVERLAP, f"{name.upper()} and the diagonal pointers")

    def reals(self, name: str, given: object, length: int, written: bool = False) -> Doubles:
        """Give the first `length` elements of a real array."""
        array = flat_view(given.array if type(given) is FortranArray else given, _DOUBLE)
        if array is not None:
            self._owners.append(_owner(array))
        else:
            if written:
                self._outputs[name] = (output := Output(name, given, _DOUBLE)), length
            array = output.array if written else real_array(name, given)
            self._owners.append(0)
        if len(array) != length:
            if len(array) < length:
                raise too_short(name, len(array), length)
            array = array[:length]
        self._arrays[name] = given, array
        return array

    def envelope(self, au: object, al: object, suffix: str = "", written: bool = False) -> Envelope:
        """Give the matrix in AU and AL, or with the suffix "f" that in AUF and ALF."""
        names = _NAMES[suffix][: len(self._profiles)]
        values = [self.reals(names[0], au, self._profiles[0].size, written)]
        if len(names) == 2:
            values.append(self.reals(names[1], al, self._profiles[1].size, written))
        return Envelope(self.kernel, self.n, self._profiles, values, names)

    def require_apart(self, written: tuple[str, ...], read: tuple[str, ...] = ()) -> None:
        """Refuse arrays that would overwrite each other, the pointers or those named in `read`."""
        if len({0, *self._owners}) > len(self._owners):
            return  # Each array has memory of its own, as is usual.
        rest = [*read]
        for name in written:
            given, array = self._arrays[name]
            self._protect_pointers(name, array)
            for other in rest:
                other_given, other_array = self._arrays[other]
                if (given is other_given and array.size) or np.may_share_memory(array, other_array):
                    raise Failure(IError.OVERLAP, f"{name.upper()} and {other.upper()}")
            rest.append(name)

    def vectors(self, name: str, given: Any, ld: int, nbx: int, written: bool = False) -> Vectors:
        """Give B, X or BX."""
        n, count, stride = self.n, integer("nbx", nbx), integer("ld" + name, ld)
        if count < 0:
            raise Failure(IError.BAD_NBX, f"NBX = {count}")
        if stride < n:
            detail = f"LD{name.upper()} = {stride} is less than N = {n}"
            raise Failure(IError.BAD_LEADING_DIMENSION, detail)
        flat = self.reals(name, given, stride * (count - 1) + n if count and n else 0, written)
        shape = given.shape if type(given) is np.ndarray else self._shape(name, given)
        if len(shape) > 1 and len(flat) and shape[0] != stride and (count > 1 or 1 < shape[0] < n):
            detail = f"LD{name.upper()} = {stride}, but {name.upper()} has {shape[0]} rows"
            raise Failure(IError.BAD_LEADING_DIMENSION, detail)
        return Vectors(name, flat, stride if count > 1 and n else n, count, n)

    def _shape(self, name: str, given: Any) -> tuple[int, ...]:
        return self._outputs[name][0].shape if name in self._outputs else np.shape(given)

    def require_finite(self, vectors: Vectors) -> None:
        """Refuse NaN and infinity in input vectors. What lies between them does not count."""
        if len(vectors.flat) == 0 or self.kernel.all_finite(vectors.flat):
            return
        for column, vector in enumerate(vectors.rows()):
            if not self.kernel.all_finite(vector):
                row = int(np.argmin(np.isfinite(vector)))
                entry = f"{vectors.name.upper()}({row + 1},{column + 1}) = {vector[row]}"
                raise Failure(IError.NOT_FINITE, entry)

    def read_iwrk(self, written: bool = False) -> None:
        """Check IWRK's length, and that it can take a factorization's record if it is to."""
        if is_ready(self._iwrk, None):
            self.iwrk: Any = self._iwrk
        elif written:
            output = Output("iwrk", self._iwrk)
            output.require_range(0, 2**15 - 1)
            self._outputs["iwrk"] = output, 2
            self.iwrk = output.array
        else:
            self.iwrk = integer_array("iwrk", self._iwrk)
        if written:
            self._protect_pointers("iwrk", self.iwrk[:2])
        needed = self.parameters.table.slots.niwrk * self.n
        if len(self.iwrk) < needed:
            raise too_short("iwrk", len(self.iwrk), needed)

    def _tag(self, factors: Envelope) -> int:
        return _FORMAT + (0 if factors.symmetric else 10) + factors.upper.layout

    def overwrite(self, factors: Envelope) -> None:
        """From here on, an exception leaves IWRK with the record of no factorization."""
        self._overwritten = factors

    def record(self, factors: Envelope, complete: bool) -> None:
        """Note a factorization in IWRK, and keep the factors."""
        if self.n:
            self.iwrk[0] = self._tag(factors)
            self.iwrk[1] = factors.fingerprint() if complete else 0
            self.keep("iwrk", *factors.names)

    def require_record(self, factors: Envelope) -> None:
        """Refuse factors of which IWRK has no record."""
        self.read_iwrk()
        if self.n == 0:
            return
        tag, fingerprint = self.iwrk[:2].tolist()
        if tag - _FORMAT not in (1, 2, 11, 12, 13):
            detail = "factor first, and pass on the first 2n elements of IWRK unchanged"
        elif tag != self._tag(factors):
            family = "DUSKY" if tag > _FORMAT + 10 else "DSSKY"
            detail = f"it comes from a {family} routine with istore = {tag % 10}"
        elif fingerprint == 0:
            detail = "the factorization stopped early, or was interrupted"
        elif fingerprint != factors.fingerprint():
            detail = "it belongs to another order or profile"
        else:
            return
        raise Failure(IError.NOT_FACTORED, detail)

    def accept(self, matrix: Envelope) -> None:
        """End the checks: from here on the caller's data may change."""
        self.parameters.accept()
        values = self.values
        self.level = values["iolevel"] if values["iounit"] > 0 else 0
        if self.level:
            self.say(1, f"order {self.n}, {matrix.size} stored values, istore = {values['istore']}")
            slots = ", ".join(f"{name} = {values[name]}" for name in self.parameters.table.defaults)
            self.say(2, slots)
            tallest = max(matrix.upper.tallest, matrix.lower.tallest)
            self.say(2, f"greatest height above or left of the diagonal {tallest}")

    def keep(self, *names: str) -> None:
        """Mark output arrays as holding results."""
        self._kept += names

    def say(self, level: int, text: str) -> None:
        """Write a message on the caller's unit, if iolevel asks for it; 0 is for errors."""
        if level <= self.level and (unit := self.parameters.unit) > 0:
            units.write(unit, f" {self._routine.upper()}: {text}")


def _owner(array: NDArray[Any]) -> int:
    """Identify the array that owns this one's memory, or give 0 if NumPy does not own it.

    Arrays of different owners cannot overlap, and that is far quicker to see than their addresses.
    """
    owner = array if array.base is None else array.base
    return id(owner) if type(owner) is np.ndarray and owner.flags.owndata else 0


def _flag_output(ierror: Any) -> Output | None:
    """Take IERROR as an output if it is an array or a list. A scalar cannot be filled."""
    if isinstance(ierror, np.ndarray) and ierror.ndim == 0:
        ierror = ierror.reshape(1)
    if not isinstance(ierror, np.ndarray | FortranArray | list):
        integer("ierror", ierror)
        return None
    output = Output("ierror", ierror)
    output.require_range(IError.OUT_OF_MEMORY, 0)
    if len(output.array) == 0:
        raise TypeError("ierror is written in place, but has no elements")
    return output
