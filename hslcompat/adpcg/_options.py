"""The solver's parameters, checked."""

import math
from dataclasses import dataclass

from hslcompat._base import arguments


@dataclass(frozen=True)
class AdaptiveOptions:
    """The numeric parameters of `AdaptiveCG`, which describes them."""

    tol: float
    maxiter: int | None
    reuse: int | None
    restart: int | None
    max_maxiter: int
    slowdown: float
    factor_weight: float

    def __post_init__(self) -> None:
        if not 0 < arguments.real("tol", self.tol) < math.inf:
            raise ValueError(f"tol must be positive and finite, not {self.tol}")
        for name in ("slowdown", "factor_weight"):
            if not 0 <= arguments.real(name, value := getattr(self, name)) < math.inf:
                raise ValueError(f"{name} must be finite and not negative, not {value}")
        for name, least in (("maxiter", 0), ("reuse", 0), ("restart", 1), ("max_maxiter", 0)):
            value = getattr(self, name)
            if value is None and name != "max_maxiter":
                continue
            if arguments.integer(name, value) < least:
                raise ValueError(f"{name} must be at least {least}, not {value}")
