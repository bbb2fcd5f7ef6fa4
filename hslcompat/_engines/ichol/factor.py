"""A finished incomplete factorization, and the operations that apply it."""

from typing import Any, Literal, NamedTuple

import numpy as np

from hslcompat._base.arrays import Indices, Pointers, Reals
from hslcompat._engines.ichol.triangular import REFUSED, apply_to_block, apply_to_vector


class Operation(NamedTuple):
    """The product [inv(M')] [inv(middle) inv(M)], where M = Q inv(S) L."""

    forward: bool
    middle: Literal["D", "|D|", "I"]
    backward: bool


INVERSE = Operation(True, "D", True)
DEFINITE_INVERSE = Operation(True, "|D|", True)
FORWARD = Operation(True, "D", False)
DEFINITE_FORWARD = Operation(True, "|D|", False)
BACKWARD = Operation(False, "I", True)


_Bound = tuple[Pointers, Indices, Reals, Indices, Reals, Reals, bool, bool]


class IncompleteFactor:
    """L D L', close to S Q' A Q S plus the shifts, in the arrays that an HSL ``keep`` shows.

    ``ptr``, ``row`` and ``val`` hold L by columns, 1-based, with ascending rows. ``invp[k]`` is the
    1-based original index of pivot k, and ``scale`` is S in pivot order. Either ``d`` is None and
    L is a Cholesky factor, or L has a unit diagonal.

    The kernels trust the arrays: show a user read-only views or copies. Threads may share a factor.
    """

    def __init__(
        self,
        ptr: Pointers,
        row: Indices,
        val: Reals,
        invp: Indices,
        scale: Reals,
        d: Reals | None = None,
    ) -> None:
        self.ptr, self.row, self.val, self.invp, self.scale, self.d = ptr, row, val, invp, scale, d
        self.n, self.dtype = len(invp), val.dtype
        self._bound: dict[Operation, _Bound] = {}

    @property
    def nnz(self) -> int:
        """The entries of L, its diagonal included."""
        return int(self.ptr[-1]) - 1

    @property
    def arrays(self) -> tuple[Any, ...]:
        """The arguments from which the constructor rebuilds this factor."""
        return self.ptr, self.row, self.val, self.invp, self.scale, self.d

    def bind(self, operation: Operation) -> _Bound:
        """Return the leading arguments of the kernels of `triangular`, built on first use."""
        arguments = self._bound.get(operation)
        if arguments is None:
            if self.d is None or operation.middle == "I":
                divisor = self.scale[:0]
            else:
                divisor = self.d if operation.middle == "D" else np.abs(self.d)
            brackets = divisor, operation.forward, operation.backward
            arguments = self.ptr, self.row, self.val, self.invp, self.scale, *brackets
            self._bound[operation] = arguments
        return arguments

    def apply_into(self, operation: Operation, z: Reals, y: Reals) -> int:
        """Apply to z, into y: contiguous, of length n or more. Returns `triangular`'s status."""
        return apply_to_vector(*self.bind(operation), z, np.empty(self.n + 1, y.dtype), y)

    def apply(self, operation: Operation, z: Reals) -> Reals:
        """Apply to a C-contiguous vector or block with n rows. What is not finite gives NaN."""
        y = np.empty_like(z)
        if z.ndim == 2:
            scratch = np.empty((self.n + 1, z.shape[1]), z.dtype)
            apply_to_block(*self.bind(operation), z, scratch, y)
        elif self.apply_into(operation, z, y) == REFUSED:
            y.fill(np.nan)
        return y
