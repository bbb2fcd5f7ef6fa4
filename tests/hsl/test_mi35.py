"""MI35's own calls: cleaning A, forming C, and the sizes that they report."""

import numpy as np
import pytest
import scipy.sparse as sp

import hslcompat as hsl
from tests.hsl.support import Call, rectangular


def dense(m, n, ptr, row, val):
    ptr, row, val = map(np.asarray, (ptr, row, val))
    return sp.csc_array((val, row - 1, ptr[: n + 1] - 1), shape=(m, n)).toarray()


@pytest.mark.parametrize("kind", [list, np.array, hsl.FortranArray])
def test_everything_that_cleaning_removes(kind, capsys):
    entries = [
        [(5, 1.0), (1, 2.0), (5, 3.0), (9, 1.0)],  # a duplicate, and one out of range
        [],
        [(2, 0.0), (4, 1.0), (4, -1.0)],  # a zero, and a sum that is zero
        [(3, 7.0), (6, 5.0)],  # row 3 has no weight
        [(3, 8.0)],
    ]
    ptr = kind([1, 5, 5, 8, 10, 11])
    row, val = (kind([entry[k] for column in entries for entry in column]) for k in (0, 1))
    weight, b, info = (
        kind([1, 2, 0, 4, 5, -6]),
        kind([0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
        hsl.mi35_info(),
    )
    shape = hsl.mi35_check_matrix(6, 5, ptr, row, val, hsl.mi35_control(), info, weight, b)
    assert shape == (3, 2)
    assert dense(*shape, ptr, row, val).tolist() == [[2, 0], [4, 0], [0, 5]]
    assert (list(weight), list(b)) == ([1, 5, -6, 4, 5, -6], [0.1, 0.5, 0.6, 0.4, 0.5, 0.6])
    assert (list(info.kept_rows), list(info.kept_cols)) == ([1, 5, 6], [1, 4])
    assert (info.flag, info.oor, info.dup, info.nzero, info.nzero_weight) == (2, 1, 2, 2, 1)
    assert capsys.readouterr().out.count("Warning") == 2

    hsl.mi35_factorize(*shape, ptr, row, val, 0, 0, hsl.mi35_keep(), hsl.mi35_control(), info)
    assert (info.flag, info.dup, list(info.kept_cols)) == (0, 2, [1, 4])


def test_a_clean_matrix_is_left_as_it_is():
    call = Call("mi35_check_matrix", dtype=np.float32)
    call.optional = {"weight": np.linspace(1, 2, call.m), "b": np.linspace(0, 1, call.m)}
    before = call.snapshot()
    assert (call.run().result, call.info.flag) == ((45, 24), 0)
    assert call.info.maxlen == np.count_nonzero(call.matrix, axis=1).max()
    np.testing.assert_equal(call.snapshot(), before)


@pytest.mark.parametrize(("limit", "flag", "m"), [(3, 0, 4), (2, 101, 3)])
def test_long_rows_are_removed(limit, flag, m):
    A = np.vstack([np.ones(3), np.eye(3)])
    call = Call("mi35_check_matrix", A, limit_rowA=limit).run()
    assert (call.result, call.info.flag) == ((m, 3), flag)
    assert np.array_equal(dense(m, 3, call.ptr, call.row, call.val), A[-m:])


@pytest.mark.parametrize(("weight", "shape"), [([0, 1], (1, 2)), ([0, 0], (0, 0))])
def test_too_few_rows_are_left(weight, shape, capsys):
    call = Call("mi35_check_matrix", [[1, 2], [3, 4]])
    call.optional["weight"] = list(weight)
    assert (call.run().result, call.info.flag) == (shape, -4)
    assert list(call.val[: shape[1]]) == [3, 4][: shape[1]]
    assert "cleaning has left" in capsys.readouterr().out


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("density", [0.1, 1])
def test_c_is_formed(dtype, density):
    call = Call("mi35_formC", rectangular(45, 24, density=density), dtype=dtype)
    call.optional["weight"] = np.linspace(-2, 3, 45)
    before = call.snapshot()[:3]
    ptr, row, val = call.run().result
    C = call.symmetric
    assert (ptr is call.ptrC, val.dtype) == (True, dtype)
    assert np.array_equal(row, np.nonzero(np.triu(C))[1] + 1)
    assert abs(dense(24, 24, ptr, row, val) - np.tril(C)).max() < 30 * np.finfo(dtype).eps * C.max()
    np.testing.assert_equal(call.snapshot()[:3], before)


def test_the_arrays_of_c_take_the_kind_of_its_pointers():
    call = Call("mi35_formC")
    call.ptrC = hsl.FortranArray.zeros(30, int)
    ptr, row, val = call.run().result
    assert (row[ptr[3]], val[ptr[3]], ptr[26]) == (3, pytest.approx(call.symmetric[2, 2]), 0)
    call.ptrC = np.zeros(25, np.int8)
    with pytest.raises(TypeError, match="ptrC must hold"):
        call.run()


@pytest.mark.parametrize("routine", ["mi35_factorize", "mi35_formC", "mi35_factorizeC"])
def test_the_sizes_of_c_and_their_limits(routine):
    lengths = np.count_nonzero(Call(routine).symmetric, axis=0)
    entries = (lengths.sum() + 24) // 2
    info = Call(routine, limit_colC=lengths.max(), limit_C=entries).run().info
    assert (info.flag, info.nnz_C, info.maxlenC) == (0, entries, lengths.max())
    assert info.avlenC == lengths.mean()
    assert Call(routine, limit_colC=lengths.max() - 1).run().info.flag == -109
    assert Call(routine, limit_C=entries - 1).run().info.flag == -110


@pytest.mark.parametrize("iorder", [0, 1, 2, 4, 5, 6])
@pytest.mark.parametrize("iscale", range(5))
def test_forming_c_or_not_gives_one_factor(iorder, iscale):
    settings = {"sizes": (3, 3), "iorder": iorder, "iscale": iscale}
    direct = Call("mi35_factorize", rectangular(90, 60, density=0.03), **settings).run()
    formed = Call("mi35_factorizeC", direct.symmetric, **settings)
    formed.ptr, formed.row, formed.val = Call("mi35_formC", direct.matrix).run().result
    assert np.array_equal(formed.run().keep.invp, direct.keep.invp)
    np.testing.assert_allclose(formed.L, direct.L, atol=1e-10)
    assert np.diff(direct.keep.fact_ptr).max() == 1 + 3


def test_an_observation_without_weight_may_be_missing():
    call = Call("mi35_check_matrix", [[1], [2], [3]])
    call.optional = {"weight": [1, 0, 1], "b": [1, np.nan, 3]}
    assert (call.run().result, call.info.flag, call.optional["b"][:2]) == ((2, 1), 0, [1, 3])


def test_a_long_row_is_ordered_as_in_c():
    A = np.vstack([rectangular(300, 200, density=0.005), np.arange(200) % 4 > 0])
    direct = Call("mi35_factorize", A, sizes=(3, 3)).run()
    formed = Call("mi35_factorizeC", direct.symmetric, sizes=(3, 3)).run()
    assert np.array_equal(direct.keep.invp, formed.keep.invp)
    assert ((direct.keep.invp[-150:] - 1) % 4 > 0).all()
