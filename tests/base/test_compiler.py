"""What the short pipeline emits by itself, against Numba's own compiler."""

import gc
import itertools

import numba
import numpy as np
import pytest

from hslcompat._base.jit import kernel, subkernel, unrolled, unsigned_range

both_kinds = pytest.mark.parametrize("allocates", [False, True])


def loops(start, stop, step):
    total = 0
    for i in range(start, stop, step):
        total = 3 * total + i
    for i in range(start, stop):
        total = 5 * total + i
    for i in range(stop):
        total = 7 * total + i
    return total


def subscripts(x, y, i):
    y[i] = x[i] + x[i - 1]
    y[np.uint32(0)] += x[np.uint64(1)]
    return y[i]


def arithmetic(a, b):
    return min(a, b), max(a, b), max(b, a, 1), a**2, b**2, a**3, a + b, a / b, a < b, int(b)


@subkernel(inline=True)
def weighted(x, weights):
    total = 0.0
    for i in unrolled(0, 3):
        total += x[i] if weights is None else x[i] * weights[i]
    for k in unsigned_range(3, len(x)):
        total += x[k]
    return total


def both_sums(x):
    return weighted(x, None), weighted(x, x)


def compiled(function, allocates):
    """Ours and Numba's, with no disk cache, which would not notice a change in this file."""
    ours = kernel(allocates=allocates)(function)
    ours._cache = numba.core.caching.NullCache()
    return ours, numba.njit(function, error_model="numpy")


@both_kinds
def test_ranges(allocates):
    ours, _ = compiled(loops, allocates)
    for bounds in itertools.product(range(-3, 4), range(-3, 4), (-3, -1, 1, 2)):
        assert ours(*bounds) == loops(*bounds)


@both_kinds
@pytest.mark.parametrize("types", ["df", "iq", "FD"])
def test_subscripts_wrap_and_values_convert(types, allocates):
    ours, _ = compiled(subscripts, allocates)
    for i in (0, 2, -1, -3):
        x, y, expected = np.arange(1, 5).astype(types[0]), *np.zeros((2, 4), types[1])
        assert ours(x, y, i) == subscripts(x, expected, i)
        np.testing.assert_array_equal(y, expected)


@pytest.mark.parametrize(
    "pair", [(1.5, -2.5), (np.nan, 1.0), (-3, 2), (np.int32(-7), 2.5), (np.float32(0.1), 0)]
)
def test_arithmetic(pair):
    ours, theirs = compiled(arithmetic, False)
    np.testing.assert_array_equal(ours(*pair), theirs(*pair))


@both_kinds
def test_a_subkernel_is_compiled_for_each_type(allocates):
    x = np.arange(7.0)
    assert compiled(both_sums, allocates)[0](x) == both_sums(x) == (21, 23)
    assert gc.isenabled()
