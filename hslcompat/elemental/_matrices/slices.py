"""Reading the subscript of ``A[i0:i1, j0:j1]``."""

from typing import Any

from hslcompat._base.arguments import integer


def window(key: Any, shape: tuple[int, int]) -> tuple[range, range]:
    """The rows and the columns that a subscript chooses."""
    if not (isinstance(key, tuple) and len(key) == 2 and all(type(part) is slice for part in key)):
        raise TypeError(
            f"a matrix takes two slices, as in A[i0:i1, j0:j1], not {key!r}; Get reads one entry"
        )
    return _chosen("rows", key[0], shape[0]), _chosen("columns", key[1], shape[1])


def _chosen(noun: str, part: slice, length: int) -> range:
    if part.step is not None and integer("the step of a slice", part.step) != 1:
        raise ValueError(f"a slice must take consecutive {noun}, but has the step {part.step}")
    given = [
        default if bound is None else integer("the bound of a slice", bound)
        for bound, default in ((part.start, 0), (part.stop, length))
    ]
    start, stop = (bound + length if bound < 0 else bound for bound in given)
    if not 0 <= start <= stop <= length:
        raise IndexError(f"{given[0]}:{given[1]} is not a range within the {length} {noun}")
    return range(start, stop)
