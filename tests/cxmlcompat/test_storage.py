"""`Skyline`: the layouts, reordering, bad input and pickles."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp

from cxmlcompat import IParam, RParam, Skyline, dsskyd
from hslcompat import gallery
from tests.cxmlcompat.support import EXAMPLE, MODES, dominant, stored, unpacked

UNSYMMETRIC = np.array([[11, 12, 0], [0, 22, 23], [31, 0, 33]])


@pytest.mark.parametrize(
    ("istore", "au", "iaudiag", "al", "ialdiag"),
    [
        (1, [11, 12, 22, 23, 33], [1, 3, 5], [0, 0, 31, 0, 0], [1, 2, 5]),
        (2, [11, 22, 12, 33, 23], [1, 2, 4, 6], [0, 0, 0, 0, 31], [1, 2, 3, 6]),
        (3, [11, 0, 12, 22, 31, 0, 0, 23, 33], [1, 4, 9], [], []),
    ],
)
def test_the_unsymmetric_layouts(istore, au, iaudiag, al, ialdiag):
    s = Skyline.from_sparse(UNSYMMETRIC, istore=istore)
    assert [a.tolist() for a in (s.au, s.iaudiag, s.al, s.ialdiag)] == [au, iaudiag, al, ialdiag]
    assert (s.n, s.nau, s.nal, s.symmetric) == (3, len(au), len(al), False)
    assert repr(s) == f"<Skyline, unsymmetric, n=3, istore={istore}, nau={s.nau}, nal={s.nal}>"


@pytest.mark.parametrize(("family", "istore"), MODES)
@pytest.mark.parametrize("n", [0, 1, 2, 40])
def test_there_and_back(family, istore, n):
    matrix = dominant(family, n, 5)
    s = stored(sp.coo_array(matrix), family, istore)
    assert np.array_equal(unpacked(s, s.au, s.al), matrix)
    lower = () if family == "s" else (s.al, s.ialdiag)
    again = Skyline(n, s.au, s.iaudiag.tolist(), *lower, istore=istore)
    assert np.array_equal(again.to_sparse().toarray(), matrix)
    assert n == 0 or np.shares_memory(again.au, s.au)


def test_duplicates_are_summed_and_zeros_widen_nothing():
    entries = [1.0, 2, 5, 0, 4, -4], ([0, 0, 1, 0, 1, 1], [0, 0, 1, 1, 0, 0])
    matrix = sp.coo_array(entries)
    s = Skyline.from_sparse(matrix)
    assert (s.au.tolist(), s.symmetric, matrix.nnz) == ([3, 5], True, 6)


@pytest.mark.parametrize("reorder", [True, "rcm", "sloan"])
def test_reordering_shrinks_the_profile_and_keeps_the_system(reorder):
    shuffle = np.random.default_rng(0).permutation(300)
    matrix = gallery.poisson(30, 10)[shuffle][:, shuffle]
    s = Skyline.from_sparse(matrix, reorder=reorder)
    assert s.nau < Skyline.from_sparse(matrix).nau / 5
    assert (s.to_sparse() != matrix).nnz == 0
    b = np.arange(600.0).reshape(300, 2)
    bx, rest = s.permute(b), (IParam(niwrk=600), RParam(), np.zeros(600, int), None)
    assert dsskyd(s.n, s.au, s.iaudiag, s.nau, bx, s.n, 2, *rest) == 0
    assert np.allclose(matrix @ s.unpermute(bx), b)


def test_the_best_order_is_no_worse_than_the_given_one():
    matrix = sp.csc_array(dominant("u", 80, 4))
    s, given = Skyline.from_sparse(matrix, reorder=True), Skyline.from_sparse(matrix)
    assert s.nau + s.nal <= given.nau + given.nal
    assert (s.to_sparse() != matrix).nnz == 0


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Skyline.from_sparse(np.ones((2, 3))), ValueError, "square"),
        (lambda: Skyline.from_sparse([[1j]]), TypeError, "real"),
        (lambda: Skyline.from_sparse([[np.nan]]), ValueError, "NaN"),
        (lambda: Skyline.from_sparse(EXAMPLE, istore=4), ValueError, "istore"),
        (lambda: Skyline.from_sparse(EXAMPLE, istore=3, symmetric=True), ValueError, "istore = 3"),
        (lambda: Skyline.from_sparse(np.triu(EXAMPLE), symmetric=True), ValueError, "both"),
        (lambda: Skyline.from_sparse(EXAMPLE, reorder="amd"), ValueError, "reorder"),
        (lambda: Skyline.from_sparse(EXAMPLE).permute(np.ones(4)), ValueError, "5 rows"),
        (lambda: Skyline(-1, [], []), ValueError, "negative"),
        (lambda: Skyline(2, [1, 2], [0, 1]), ValueError, "count from 1"),
        (lambda: Skyline(2, [1, 2], [1, 3]), ValueError, "AU has 2"),
        (lambda: Skyline(1, [1], [1], al=[0]), TypeError, "ialdiag"),
    ],
)
def test_bad_input_raises_with_the_cause(make, error, words):
    with pytest.raises(error, match=words):
        make()


def test_a_pickle_from_a_later_release_is_refused():
    state = Skyline.from_sparse(EXAMPLE).__getstate__() | {"format": 2}
    with pytest.raises(ValueError, match="upgrade"):
        Skyline.__new__(Skyline).__setstate__(state)


@pytest.mark.parametrize("duplicate", [copy.copy, lambda value: pickle.loads(pickle.dumps(value))])
def test_parameter_arrays_are_copied_whole(duplicate):
    for array in (IParam("duskyx", itrans=1), RParam("dsskyc", anorm=2.5)):
        other = duplicate(array)
        assert repr(other) == repr(array)
        assert not np.shares_memory(other.array, array.array)
