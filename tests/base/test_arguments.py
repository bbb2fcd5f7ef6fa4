import numpy as np
import pytest

from hslcompat import FortranArray
from hslcompat._base.arguments import (
    Output,
    integer,
    integer_array,
    logical,
    precision,
    real,
    real_array,
)


def read_only(array):
    array.flags.writeable = False
    return array


def test_scalars():
    assert (integer("n", np.int8(3)), real("x", 2), logical("t", np.True_)) == (3, 2.0, True)


@pytest.mark.parametrize(
    ("read", "value"),
    [
        (integer, 3.0),
        (integer, True),
        (real, 1j),
        (real, "1"),
        (logical, 2),
        (logical, "yes"),
        (integer_array, [1.0]),
        (integer_array, 3),
        (integer_array, [[1], [1, 2]]),
        (real_array, [1j]),
        (real_array, None),
        (Output, (1, 2)),
        (Output, np.zeros(2)),
        (Output, read_only(np.zeros(2, int))),
        (Output, [[0, 0]] * 2),
        (Output, [(0, 0), (0, 0)]),
    ],
)
def test_a_wrong_type_is_named(read, value):
    with pytest.raises(TypeError, match="culprit"):
        read("culprit", value)


def test_inputs_come_flat_by_columns_and_uncopied_where_possible():
    B = np.asfortranarray([[1.0, 2.0], [3.0, 4.0]])
    assert np.shares_memory(real_array("b", B), B)
    assert real_array("b", B.tolist()).tolist() == [1, 3, 2, 4]
    assert real_array("b", read_only(B)).flags.writeable
    assert integer_array("p", []).dtype == integer_array("p", np.ones(1, "u1")).dtype == np.int64
    assert [precision("v", np.ones(1, t)) for t in ("f4", "i4")] == [np.float32, np.float64]


@pytest.mark.parametrize(
    "target",
    [
        np.zeros(6),
        np.zeros(12)[::2],
        np.zeros(6)[::-1],
        np.zeros(6, ">f8"),
        np.zeros((3, 2)),
        np.zeros((3, 2), order="F"),
        np.zeros((5, 2), order="F")[:3],
        FortranArray.zeros(6),
        [0] * 6,
        [[0, 0] for _ in range(3)],
    ],
)
def test_results_reach_every_kind_of_output(target):
    output = Output("x", target, np.float64)
    output.array[:4] = 1.5, 2, 3, 4
    output.commit(4)
    assert np.asarray(target).ravel("F").tolist() == [1.5, 2, 3, 4, 0, 0]


@pytest.mark.parametrize("dtype", [np.float32, np.int64, np.complex128])
def test_an_output_that_would_lose_results_is_refused(dtype):
    with pytest.raises(TypeError, match="x is written in place with float64"):
        Output("x", np.zeros(2, dtype), np.float64)


def test_integer_outputs_must_be_wide_enough():
    Output("p", np.zeros(2, np.int8)).require_range(-128, 127)
    Output("p", np.zeros(0)).require_range(0, 2**40)
    for dtype, low, high in [(np.int8, 0, 128), (np.uint16, -1, 0), (np.int32, 0, 2**31)]:
        with pytest.raises(TypeError, match="p must hold"):
            Output("p", np.zeros(2, dtype)).require_range(low, high)
