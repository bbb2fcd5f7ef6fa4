"""The search for shifts, on matrices whose least shift is known."""

import numpy as np
import pytest

from tests.hsl.support import EXACT, Call, assert_matches_twin, rectangular

PLAIN = {"iorder": 0, "iscale": 0, **EXACT}


def needing(shift, **controls):
    """Factorize a matrix whose least eigenvalue is -shift."""
    A = [[1, 1 + shift], [1 + shift, 1]]
    call = Call("mi28_factorize", A, **PLAIN, **controls).run()
    assert call.info.flag == 0
    assert call.scaled_residual() < 30
    return call.info.alpha, call.info.nshift, call.info.nrestart


@pytest.mark.parametrize(
    ("shift", "controls", "expected"),
    [
        (-0.5, {}, (0, 0, 0)),
        (-0.5, {"alpha": 0.25}, (0.25, 1, 0)),
        (-0.5, {"alpha": -3}, (0, 0, 0)),
        (5e-4, {}, (1e-3, 2, 1)),
        (1e-4, {}, (2.5e-4, 3, 2)),
        (1e-9, {}, (1e-3 / 64, 4, 3)),
        (1e-9, {"maxshift": 0}, (1e-3, 1, 0)),
        (1e-9, {"maxshift": 1, "shift_factor2": 10}, (1e-4, 2, 1)),
        (1e-9, {"shift_factor2": 1}, (1e-3 / 64, 4, 3)),
        (1e-9, {"lowalpha": 0.5, "maxshift": 1}, (0.125, 2, 1)),
        (1e-9, {"lowalpha": 0, "maxshift": -1}, (1e-3, 1, 0)),
        # The same column fails each time, so the growth is twice shift_factor.
        (0.01, {}, (0.016, 3, 0)),
        (0.01, {"shift_factor": 0.5}, (0.016, 3, 0)),
        (0.01, {"shift_factor": 10}, (0.02, 2, 0)),
        (0.01, {"alpha": 0.008}, (0.016, 2, 0)),
        (-1e-5, {"small": 1e-3, "maxshift": 0}, (1e-3, 1, 0)),
    ],
)
def test_the_sequence_of_shifts(shift, controls, expected):
    assert needing(shift, **controls) == pytest.approx(expected)


def test_the_search_ends_whatever_the_controls():
    slow = {"shift_factor": 1 + 1e-15, "shift_factor2": 1 + 1e-15, "maxshift": 10**9}
    assert needing(1e100, lowalpha=1e-300, **slow)[1] < 500
    assert needing(1e-9, **slow)[2] <= 40


def test_no_shift_is_large_enough(capsys):
    call = Call("mi28_factorize", [[1, 3.4e38], [3.4e38, 1]], dtype=np.float32, **PLAIN).run()
    assert call.info.flag == -108
    assert "no finite shift" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("diagonal", "flag", "alpha"),
    [([-2, -1], 5, (2.001, 0)), ([1, 3], 5, (0, 3.001)), ([1, 0], 0, (0, 1e-3 / 64))],
)
def test_each_block_has_its_own_shift(diagonal, flag, alpha):
    call = Call("mi30_factorize", np.diag(diagonal), m=1, **PLAIN).run()
    assert call.info.flag == flag
    assert (call.info.alpha[1], call.info.alpha[2]) == pytest.approx(alpha)
    assert call.scaled_residual() < 30


def test_a_shift_follows_its_variable_through_the_ordering():
    call = Call("mi30_factorize", alpha=(0.5, 0.25), **EXACT).run()
    assert not np.array_equal(call.signs, np.sort(call.signs)[::-1])
    assert list(call.info.alpha) == [0.5, 0.25]
    assert call.scaled_residual() < 30


def test_one_shift_is_lowered_further_than_the_other():
    K = np.zeros((3, 3))
    K[:2, :2] = [[1, 1.0005], [1.0005, 1]]
    call = Call("mi30_factorize", K, m=1, **PLAIN).run()
    assert list(call.info.alpha) == pytest.approx([1e-3, 1e-3 / 16])


def test_only_a_shift_of_lowalpha_is_lowered():
    K = np.zeros((4, 4))
    K[:2, :2] = [[1, 1.0005], [1.0005, 1]]
    K[2:, 2:] = -np.array([[1, 1.5], [1.5, 1]])
    call = Call("mi30_factorize", K, m=2, alpha=(0, 1), **PLAIN).run()
    assert list(call.info.alpha) == [1e-3, 1]


@pytest.mark.parametrize("rrt", [False, True])
def test_an_attempt_starts_clean_after_a_breakdown(rrt):
    A = rectangular(40, 40, density=0.4) - 3.5 * np.eye(40)
    call = Call("mi35_factorize", A, sizes=(6, 2), rrt=rrt).run()
    assert call.info.nshift > 2
    assert_matches_twin(call)
