"""Files from the public collections, in their original bytes."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from hslcompat.io import read_matrix
from tests.io.writers import read_bytes
from tests.support import load_matrix, matrix_path

MATRIX_MARKET = [
    "array_symmetric",
    "ash219",
    "can___24",
    "cha",
    "matrix_array_complex_general",
    "matrix_coordinate_integer_general",
    "plsk1919",
    "windows_lineendings_nist_ex1_more_freeformat",
]
# Shape, stored entries, the last entry, and the number and last value of the right-hand sides.
HARWELL_BOEING = {
    "arc130.rua": ((130, 130), 1282, 1.025157410651445, None),
    "bcsstk01.rsa": ((48, 48), 400, 0.531278103775e9, None),
    "can_24.psa": ((24, 24), 160, 1, None),
    "cg20.cua": ((400, 400), 1920, 4 + 1j, None),
    "farm.rb": ((7, 17), 41, 1, None),
    "illc1033.rra": ((1033, 320), 4732, 6.163941529e-2, (1, -29.17049148)),
    "lap_25.pse": ((25, 25), 169, 1, None),
    "lp_afiro.rra": ((27, 51), 102, 1, (1, 300)),
    "mahindas.rua": ((1258, 1258), 7682, 1, (55, 0)),
    "utm300.rua": ((300, 300), 3155, -0.772876425427416, (1, -0.392547043891108e-14)),
}


def read(name):
    return read_matrix(matrix_path(f"formats/{name}"))


@pytest.mark.parametrize("name", MATRIX_MARKET)
def test_matrix_market_agrees_with_scipy(name):
    expected = sp.csc_array(scipy.io.mmread(matrix_path(f"formats/{name}.mtx"), spmatrix=False))
    assert (read(f"{name}.mtx").matrix != expected).nnz == 0


@pytest.mark.parametrize("name", HARWELL_BOEING)
def test_harwell_boeing(name):
    shape, count, last, rhs = HARWELL_BOEING[name]
    found = read(name)
    assert (found.matrix.shape, found.matrix.nnz) == (shape, count)
    assert found.matrix.data[-1] == last
    assert rhs == (None if found.rhs is None else (found.rhs.shape[1], found.rhs[-1, -1]))


@pytest.mark.parametrize("name", HARWELL_BOEING)
def test_trimmed_lines_read_the_same(name, tmp_path):
    lines = matrix_path(f"formats/{name}").read_bytes().splitlines()
    clean, trimmed = read(name), read_bytes(tmp_path, b"\n".join(line.strip() for line in lines))
    assert (trimmed.matrix != clean.matrix).nnz == 0
    np.testing.assert_array_equal(trimmed.rhs, clean.rhs)


def test_a_pattern_is_the_same_in_both_formats():
    assert (read("can_24.psa").matrix != read("can___24.mtx").matrix).nnz == 0


@pytest.mark.parametrize("name", ["lsq/illc1033", "lp/lp_afiro"])
def test_values_are_the_same_in_both_formats(name):
    found = read(name.split("/")[1] + ".rra")
    np.testing.assert_array_equal(found.matrix.toarray(), load_matrix(name).toarray())
    np.testing.assert_array_equal(found.rhs, sp.csc_array(load_matrix(f"{name}_b")).toarray())


def test_elements_of_a_grid_give_the_nine_point_stencil():
    line = np.eye(5) + np.eye(5, k=1) + np.eye(5, k=-1)
    np.testing.assert_array_equal(read("lap_25.pse").matrix.toarray(), np.kron(line, line))


def test_sparse_right_hand_sides():
    rhs = read("mahindas.rua").rhs
    assert np.count_nonzero(rhs, axis=0).tolist() == [108] + [1] * 54
    assert rhs[772, 54] == 1
