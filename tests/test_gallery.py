import numpy as np
import pytest

from hslcompat import gallery


def test_poisson_has_the_known_spectrum():
    along = [2 - 2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1)) for n in (4, 1, 3)]
    expected = np.sort(np.add.outer(np.add.outer(along[0], along[1]), along[2]).ravel())
    np.testing.assert_allclose(np.linalg.eigvalsh(gallery.poisson(4, 1, 3).toarray()), expected)


def test_convection_is_an_m_matrix_and_reverses_by_transposition():
    A = gallery.convection_diffusion(4, 3, peclet=2).toarray()
    assert np.linalg.inv(A).min() > 0
    np.testing.assert_array_equal(gallery.convection_diffusion(4, 3, peclet=-2).toarray(), A.T)


@pytest.mark.parametrize("shape", [(4, 3), (3, 2, 2)])
def test_elasticity_gives_the_exact_energy_of_a_uniform_strain(shape):
    ratio = 0.25
    shear = lame = 0.4  # both, at this ratio
    K = gallery.elasticity(*shape, poisson_ratio=ratio).toarray()
    x = np.repeat(np.arange(1, shape[0] + 1), np.prod(np.add(shape[1:], 1)))
    for component, modulus in [(0, lame + 2 * shear), (1, shear)]:
        u = np.outer(x, np.eye(len(shape))[component]).ravel()
        assert u @ K @ u == pytest.approx(modulus * np.prod(shape))
    np.testing.assert_array_equal(K, K.T)
    assert np.linalg.eigvalsh(K)[0] > 0


def test_elasticity_feels_no_force_from_a_rotation_away_from_the_clamp():
    x, y = np.mgrid[1:5, 0:4].reshape(2, -1)
    force = gallery.elasticity(4, 3) @ np.column_stack([-y, x]).ravel()
    np.testing.assert_allclose(force[8:], 0, atol=1e-13)


@pytest.mark.parametrize("shape", [(4, 3), (2, 3, 2)])
def test_stokes_has_the_inertia_of_a_saddle_point(shape):
    K, m = gallery.stokes(*shape)
    eigenvalues = np.linalg.eigvalsh(K.toarray())
    assert m == np.prod(shape) - 1 == (eigenvalues < -1e-8).sum()
    assert (eigenvalues > 1e-8).sum() == K.shape[0] - m
    assert K[-m:, -m:].nnz == (K - K.T).nnz == 0


def test_weights_match_the_errors_of_the_network():
    A, weights, b = gallery.weighted_least_squares(600, 100, seed=1)
    _, (misfit,), rank, _ = np.linalg.lstsq(weights[:, None] * A.toarray(), weights * b)
    assert rank == 100
    assert misfit / 500 == pytest.approx(1, abs=0.2)  # chi-squared with 500 degrees of freedom


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gallery.poisson(), "1 or more axes"),
        (lambda: gallery.poisson(3, 0), "at least 1"),
        (lambda: gallery.elasticity(3), "2 or 3 axes"),
        (lambda: gallery.elasticity(3, 3, poisson_ratio=0.5), "poisson_ratio"),
        (lambda: gallery.stokes(3, 1), "at least 2"),
        (lambda: gallery.convection_diffusion(3, peclet=np.nan), "finite"),
        (lambda: gallery.weighted_least_squares(3, 4), "m >= n"),
    ],
)
def test_bad_sizes(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
