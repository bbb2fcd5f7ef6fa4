"""What counts when two recordings of a skyline call are compared."""

from collections.abc import Collection
from functools import partial

import numpy as np

from cxmlcompat._kernels.protocol import DIAGONAL_OUT, REPLACE, SHARED_UPPER
from cxmlcompat.errors import IError
from cxmlcompat.params import INTEGER_DEFAULTS, LENGTH, ROUTINES
from hslcompat._base.arrays import Array
from hslcompat._base.recording.parts import (
    Part,
    Role,
    array_parts,
    finite_magnitudes,
    lower_limit,
)
from hslcompat._base.recording.snapshot import Entry, Passed, Snapshot, count, values_of

TRIANGLES = (("au", "iaudiag", "nau"), ("al", "ialdiag", "nal"))
BLOCKS = ("b", "x", "bx")
_INERTIA = ("ipeigen", "ineigen", "izeigen")
_ROLES = dict.fromkeys(("iaudiag", "ialdiag"), Role.INDICES) | {
    "iwrk": Role.INTEGERS,
    "ferr": Role.BOUNDS,
    "berr": Role.BOUNDS,
}


def options(routine: str, before: Snapshot) -> dict[str, int]:
    """Return the IPARAM slots in force, by name, whether or not they are valid."""
    given = zip(ROUTINES[routine].integers, values_of(before, "iparam").tolist(), strict=False)
    values = {"idefault": 0} | INTEGER_DEFAULTS | dict(given)
    return values if values["idefault"] else values | INTEGER_DEFAULTS


def _factors(routine: str, values: dict[str, int]) -> bool:
    return routine[-1] in "fd" or (routine[-1] == "x" and not values["ifactor"])


def written(routine: str, values: dict[str, int], flag: Entry) -> list[str]:
    """Name the arrays that hold results after a call with this IERROR."""
    job, factors = routine[-1], _factors(routine, values)
    stopped = flag in (IError.SMALL_PIVOT, IError.SINGULAR)
    if not (flag == 0 or stopped or (factors and flag == IError.ZERO_PIVOT)):
        return []
    names = ["iparam"]
    if factors and flag != IError.ZERO_PIVOT:
        names += ["auf", "alf", "iwrk"] if job == "x" else ["au", "al", "iwrk"]
    return [*names, "bx", "x", "ferr", "berr"] if flag == 0 else names


def parts(routine: str, before: Snapshot, after: Snapshot | None) -> list[Part]:
    """List the parts going in, or with `after`, coming out."""
    values = options(routine, before)
    if after is None:
        found = [*_sizes(before, values), *_parameters_in(routine, before, values)]
    else:
        found = [Part("IERROR", "ierror", after["ierror"])]
        found += _parameters_out(routine, before, after, values) if "iparam" in after else []
    holds_matrix = after is None and routine[-1] not in "sc"
    for name, entry in (before if after is None else after).items():
        if name in ("au", "al", "auf", "alf"):
            role = Role.MATRIX if holds_matrix and len(name) == 2 else Role.FACTOR
            found += _triangle(name, entry, role, before, values["istore"])
        elif name in BLOCKS:
            found += _block(name, entry, before, solved=after is not None and routine[-1] != "r")
        elif name in _ROLES:
            found += array_parts(name.upper(), name, entry, _ROLES[name])
        elif name == "rwrk":
            found += array_parts("RWRK", name, entry, Role.REALS)[:1]
    return found


def _sizes(before: Snapshot, values: dict[str, int]) -> list[Part]:
    names = ["n", "nau", "nbx", *["nal"] * (values["istore"] != SHARED_UPPER)]
    found = [Part(name.upper(), name, before[name]) for name in names if name in before]
    return found + [
        lower_limit(f"LD{name.upper()}", name, before["ld" + name], count(before["n"]))
        for name in BLOCKS
        if "ld" + name in before
    ]


def _slots(
    routine: str, snapshot: Snapshot, name: str, used: Collection[str], inputs: Collection[str] = ()
) -> list[Part]:
    """Make the parts for IPARAM or RPARAM, in which the slots named in `used` count."""
    if name not in snapshot:
        return []
    is_real = name == "rparam"
    slots = ROUTINES[routine].reals if is_real else ROUTINES[routine].integers
    return array_parts(
        name.upper(),
        name,
        snapshot[name],
        Role.REALS if is_real else Role.INTEGERS,
        unused=[k for k, slot in enumerate((*slots, "")) if slot not in used],
        slots=slots,
        inputs=[k for k, slot in enumerate(slots) if slot in inputs],
    )


def _parameters_in(routine: str, before: Snapshot, values: dict[str, int]) -> list[Part]:
    """A length counts only if it is too small, and what concerns messages only if it is invalid."""
    slots, n = ROUTINES[routine], count(before["n"])
    own, factors = values["idefault"] != 0, _factors(routine, values)
    inputs = {"niwrk", "iounit", "idefault", *["nrwrk"] * (slots.nrwrk > 0)}
    inputs |= INTEGER_DEFAULTS.keys() if own else set()
    least = {"niparam": LENGTH, "niwrk": slots.niwrk * n, "nrwrk": slots.nrwrk * n}
    harmless = {name for name, size in least.items() if values.get(name, 0) >= size} | {"iounit"}
    if values["nrparam"] >= LENGTH or routine[-1] == "s":
        harmless.add("nrparam")
    for name, most in {
        "iolevel": 2,
        **({} if factors else {"idet": 1, "inertia": 1, "ipvt": 2}),
    }.items():
        if 0 <= values[name] <= most:
            harmless.add(name)
    reals = {
        "pvt_sml": factors and own,
        "pvt_new": factors and values["ipvt"] == REPLACE,
        "anorm": routine[-1] == "c" and n > 0,
    }
    read = [name for name, is_read in reals.items() if is_read]
    return [
        *_slots(routine, before, "iparam", inputs - harmless, inputs),
        *_slots(routine, before, "rparam", read, read),
    ]


def _parameters_out(
    routine: str, before: Snapshot, after: Snapshot, values: dict[str, int]
) -> list[Part]:
    """The results that were asked for count, and so do the defaults if they were written."""
    used = set() if values["idefault"] else {*INTEGER_DEFAULTS, "pvt_sml"}
    if _factors(routine, values):
        used |= {"ipvt_loc", *(_INERTIA if values["inertia"] else ())}
        used |= {"det_base", "det_pwr"} if values["idet"] else set()
        if values_of(after, "iparam")[ROUTINES[routine].integers.index("ipvt_loc")]:
            used.add("pvt_val")
    if after["ierror"] in (0, IError.SINGULAR):
        used |= {"ainorm", "rcond", *["anorm"] * (routine[-1] != "c")}
    found = _slots(routine, after, "iparam", used) + _slots(routine, after, "rparam", used)
    if "det_base" in used:
        found[-1] = found[-1]._replace(values=_settled_determinant(found[-1]))
    if "pvt_val" in used:
        found[-1] = found[-1]._replace(scale=partial(_pivot_scale, found[-1], before))
    return found


def _settled_determinant(rparam: Part) -> Array:
    """Write 9.99999 as 0.999999 times 10, since rounding may put a power of 10 on either side."""
    values, base = np.array(rparam.values), rparam.slots.index("det_base")
    if abs(values[base]) > 9.9997:
        values[base : base + 2] = values[base] / 10, values[base + 1] + 1
    return values


def _pivot_scale(rparam: Part, before: Snapshot) -> Array:
    """A small pivot may be all that cancellation has left of the entries of A."""
    scale = np.zeros(len(rparam.values))
    scale[rparam.slots.index("pvt_val")] = finite_magnitudes(values_of(before, "au")).max()
    return scale


def _block(name: str, entry: Entry, before: Snapshot, solved: bool) -> list[Part]:
    """Make the parts for B, X or BX, without the rows past n."""
    diagonal = partial(_diagonal, before) if solved else None
    found = array_parts(name.upper(), name, entry, Role.VECTORS, diagonal=diagonal)
    if not (isinstance(entry, Passed) and found):
        return found
    n, nbx, stride = (count(before[key]) for key in ("n", "nbx", "ld" + name))
    flat, columns = entry.values, entry.values[:0]
    if len(flat) == stride * (nbx - 1) + n:
        columns = np.ndarray((n, nbx), flat.dtype, flat, 0, (flat.itemsize, flat.itemsize * stride))
    rows = entry.rows or stride
    fits = rows == stride or (nbx == 1 and not 1 < rows < n)
    shape = Part(f"SIZE({name.upper()},1)", name, rows, unused=(0,) if fits else ())
    return [found[0], shape, found[1]._replace(values=columns)]


def _triangle(name: str, entry: Entry, role: Role, before: Snapshot, mode: int) -> list[Part]:
    """Make the parts for AU, AL, AUF or ALF. The lower ones have unused diagonal places."""
    lower = name[1] == "l"
    ptr = values_of(before, TRIANGLES[lower][1])
    diagonal = ptr[: count(before["n"])] - 1

    def scale() -> Array | float:
        assert isinstance(entry, Passed)
        if len(entry.values) != ptr[-1] - (mode == DIAGONAL_OUT):
            return 0.0
        if role is Role.FACTOR:
            return _factor_scales(entry.values, diagonal)
        return _matrix_scales(ptr, mode, _diagonal(before))

    unused = diagonal if lower else ()
    return array_parts(name.upper(), name, entry, role, unused=unused, scale=scale)


def _diagonal(before: Snapshot) -> Array:
    """Return the diagonal of AU, or zeros if AU is too short."""
    upper, places = values_of(before, "au"), values_of(before, "iaudiag")[: count(before["n"])] - 1
    return upper[places] if places[-1] < len(upper) else np.zeros(len(places))


def _matrix_scales(ptr: Array, mode: int, diagonal: Array) -> Array:
    """Return for each entry the smaller of the diagonal entries in its row and its column."""
    sizes = finite_magnitudes(diagonal)
    heights = np.diff(ptr) if mode == DIAGONAL_OUT else np.diff(ptr, prepend=0)
    line = np.repeat(np.arange(len(heights)), heights)
    distance = abs(ptr[line] - 1 - np.arange(len(line)))
    if mode == SHARED_UPPER:
        half = heights[line] // 2
        distance -= np.where(distance > half, half, 0)
    smaller: Array = np.minimum(sizes[line], sizes[np.maximum(line - distance, 0)])
    return smaller


def _factor_scales(values: Array, diagonal: Array) -> Array:
    """A pivot is its own scale, and the entries of L and U have the largest of them."""
    scales = finite_magnitudes(values)
    scales[diagonal] = 0
    scales[:] = scales.max(initial=0)
    scales[diagonal] = 0
    return scales
