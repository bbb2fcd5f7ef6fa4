"""The Numba backend, as a module that meets `protocol.Kernel`.

Each call is compiled for each width of panel when it first meets it.
"""

import functools
from typing import Any

import numba

from cxmlcompat._kernels import (
    estimate as _estimate,
    factor,
    narrow,
    refine as _refine,
    solve as _solve,
)
from cxmlcompat._kernels.estimate import largest_sum
from cxmlcompat._kernels.lines import all_finite, survey
from cxmlcompat._kernels.machine.simd import SIDE
from cxmlcompat._kernels.protocol import WIDEST_PANEL

_SQUARES: dict[int, Any] = {
    w: (0,) * (w // SIDE) or None for w in (1, *range(SIDE, WIDEST_PANEL + 1, SIDE))
}


@functools.cache
def register_lanes() -> int:
    features = numba.config.CPU_FEATURES
    if features is None:
        features = numba.core.codegen.get_host_cpu_features()
    return 8 if "+avx512f" in features else 4


def factor_narrow(
    au: Any, upper_ptr: Any, upper_layout: int, al: Any, lower_ptr: Any, lower_layout: int, n: int,
    symmetric: bool, policy: int, pivoting: Any, state: Any, reach: int,
) -> None:  # fmt: skip
    narrow.factor_narrow(
        au, upper_ptr, upper_layout, None if symmetric else al, lower_ptr, lower_layout, n,
        policy, pivoting, state, _SQUARES[reach],
    )  # fmt: skip


def _by_width(compiled: Any) -> Any:
    """Pass the last argument, a width, in the form from which a kernel takes it as a constant."""
    return lambda *arguments: compiled(*arguments[:-1], _SQUARES[arguments[-1]])


factor_by_panels, solve = _by_width(factor.factor_by_panels), _by_width(_solve.solve)
estimate, refine = _by_width(_estimate.estimate), _by_width(_refine.refine)
