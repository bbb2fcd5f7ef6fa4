"""Measuring a parameter by the point at which a solver's behaviour changes."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

# Every number of two significant digits from 1e-14 to 0.99.
_TOLERANCES = [float(f"{digits}e{power}") for power in range(-15, -1) for digits in range(10, 100)]
_LONGEST_PERIOD = 127
IDLE_ROUNDS = 200  # A factor that outlasts so many rounds counts as having no limit.


def limit(candidates: Sequence[float], exceeded_above: Callable[[float], bool]) -> float | None:
    """Return the least candidate such that a value just above it is too large, if there is one."""
    index = bisect_left(candidates, True, key=exceeded_above)
    return candidates[index] if index < len(candidates) else None


def tolerance(accepts: Callable[[float], bool]) -> float | None:
    """Return the largest residual that is accepted, to two digits."""
    return limit(_TOLERANCES, lambda size: not accepts(1.005 * size))


def restart_period(finishes_chain: Callable[[int], bool]) -> float | None:
    """Return the largest order n for which CG solves `chain(n)` in n steps."""
    return limit(range(1, _LONGEST_PERIOD + 1), lambda n: not finishes_chain(int(n) + 1))


def reuse_limit(factors_in_next_round: Callable[[], bool]) -> int | None:
    """Return the number of rounds that pass without a factorization, after one that had one."""
    return next((kept for kept in range(IDLE_ROUNDS) if factors_in_next_round()), None)
