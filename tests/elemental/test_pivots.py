"""The blocks of pivots for MUMPS, against elimination on a dense pattern."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp

from hslcompat import gallery
from hslcompat._engines.ldl.tree import elimination_tree
from hslcompat._engines.ordering import adjacency, amd
from hslcompat.elemental._sparse import pivots

MATRICES = {
    "grid": gallery.poisson(14, 14),
    "chain": gallery.poisson(150),
    "forest": sp.eye_array(70),
    "tall": sp.random(500, 60, 0.05, random_state=0),
    "repeated rows": sp.vstack([gallery.poisson(8, 8)] * 6),
    "long rows": sp.random(300, 200, 0.1, random_state=1),
    "one entry": sp.eye_array(1),
}


def analysed(A):
    K = sp.csc_array(sp.bmat([[None, A.T], [A, None]]))
    graph = adjacency(K.shape[0], K.indptr.astype(np.int64), K.indices.astype(np.int32))
    tree = elimination_tree(*graph, amd(*graph))
    return K.toarray()[np.ix_(tree.order, tree.order)] != 0, tree


@pytest.mark.parametrize("zeros", [0, 3, 24])
@pytest.mark.parametrize("name", MATRICES)
def test_blocks_add_few_zeros_and_no_fill_elsewhere(name, zeros, monkeypatch):
    monkeypatch.setattr(pivots, "_ZEROS", zeros)
    pattern, tree = analysed(MATRICES[name])
    starts = pivots.block_starts(tree)
    assert (starts[0], starts[-1]) == (0, len(pattern))
    assert len(starts) > 2  # MUMPS cannot take a single block
    for start, stop in pairwise(starts):
        width, rows = stop - start, stop + np.flatnonzero(pattern[stop:, start:stop].any(axis=1))
        pattern[np.ix_(rows, rows)] = True
        added = width * len(rows) + width * (width + 1) // 2 - tree.counts[start:stop].sum()
        assert 0 <= added <= zeros * width * (width > 1)


@pytest.mark.parametrize("name", ["grid", "forest", "repeated rows"])
def test_there_are_far_fewer_blocks_than_pivots(name):
    pattern, tree = analysed(MATRICES[name])
    assert len(pivots.block_starts(tree)) < len(pattern) / 2
