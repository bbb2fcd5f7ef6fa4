"""The settings of a factorization."""

from dataclasses import dataclass


@dataclass(frozen=True)
class IcholOptions:
    """Settings that the caller has validated. The names are those of the HSL controls."""

    lsize: int
    rsize: int
    tau1: float = 1e-3
    tau2: float = 1e-4
    rrt: bool = False
    small: float = 1e-20
    alpha: tuple[float, float] = (0.0, 0.0)
    lowalpha: float = 1e-3
    maxshift: int = 3
    shift_factor: float = 2.0
    shift_factor2: float = 4.0
    compensation: float = 0.0  # Ours, and not HSL's. It needs a definite matrix and no R.
