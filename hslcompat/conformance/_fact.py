"""A fact, and the verdict of its probe on an implementation."""

import contextlib
import io
import math
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hslcompat.conformance._implementation import Differs, Implementation, Untested

DOCUMENTED, DECLARED, OURS = "documented", "declared", "ours"
HOLDS, DIFFERS, UNTESTED = "holds", "differs", "untested"

ROUNDING = 1e-9  # the tolerance for a result of a small, well-conditioned problem
LITERAL = 1e-6  # that for a default, which Fortran may have written as a single-precision constant

Probe = Callable[[Implementation], Any]


@dataclass(frozen=True)
class Fact:
    """One statement about a library, which its probe can check on any implementation.

    Attributes
    ----------
    id : str
        The family, then what the statement is about, such as "mi35.control.tau1".
    family : str
        One of "mi28", "mi30", "mi35", "dssky", "dusky", "lse" and "adpcg".
    sentence : str
        The statement.
    expected
        What the probe should observe: a number, a truth value, a string, None or a list of them.
    mark : str
        "documented", "declared" or "ours", as in the manual.
    """

    id: str
    family: str
    sentence: str
    expected: Any
    mark: str
    _probe: Probe = field(repr=False, compare=False)
    _rtol: float = field(repr=False, compare=False)

    def probe(self, module: Any = None) -> Any:
        """Return what this package, or a module with the same names, gives in place of `expected`.

        `module` is a module or its name. An exception tells what it lacks, or where it failed.
        """
        return _observe(self, Implementation(module, self.family))


class FactTable(list[Fact]):
    """The facts of one family, as they are written down. Their names omit the family."""

    def __init__(self, family: str) -> None:
        self.family = family

    def add(
        self, name: str, mark: str, sentence: str, expected: Any, probe: Probe,
        rtol: float = ROUNDING,
    ) -> None:  # fmt: skip
        family = self.family
        self.append(Fact(f"{family}.{name}", family, sentence, plain(expected), mark, probe, rtol))

    def fact(
        self, name: str, mark: str, sentence: str, expected: Any = True, rtol: float = ROUNDING
    ) -> Callable[[Probe], None]:
        """Decorate the probe of a fact."""
        return lambda probe: self.add(name, mark, sentence, expected, probe, rtol)


class Verdict(NamedTuple):
    """If nothing could be observed, `observed` gives the reason."""

    status: str
    observed: Any


def judge(fact: Fact, implementation: Implementation) -> Verdict:
    """Run a fact's probe. Whatever the implementation raises costs only this fact."""
    try:
        observed = _observe(fact, implementation)
    except Untested as lack:
        return Verdict(UNTESTED, str(lack))
    except Differs as failure:
        return Verdict(DIFFERS, str(failure))
    except (Exception, SystemExit) as error:
        reason = f"{type(error).__name__}: {error}"
        return Verdict(UNTESTED if _tells_of_a_lack(error) else DIFFERS, reason)
    return Verdict(HOLDS if agrees(observed, fact.expected, fact._rtol) else DIFFERS, observed)


def _observe(fact: Fact, implementation: Implementation) -> Any:
    """Probes provoke messages and warnings on purpose, so none is shown."""
    with (
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        return plain(fact._probe(implementation))


def _tells_of_a_lack(error: BaseException) -> bool:
    """Tell a field, method or keyword that a probe asked for in vain from a fault in a routine."""
    frames = traceback.extract_tb(error.__traceback__)
    asker = next(frame for frame in frames[::-1] if not frame.name.startswith("__getattr"))
    in_probe = Path(__file__).parent in Path(asker.filename).parents
    if isinstance(error, AttributeError):
        return in_probe and (error.obj is not None or error.name is None)
    if isinstance(error, TypeError):
        return in_probe and "unexpected keyword argument" in str(error)
    return isinstance(error, NotImplementedError)


def plain(value: Any) -> Any:
    """Return a value as JSON can hold it. NaN, infinity and other objects become text."""
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int):
        return int(value)
    return value if isinstance(value, float) and math.isfinite(value) else str(value)


def agrees(observed: Any, expected: Any, rtol: float) -> bool:
    """Reals agree within `rtol` of the largest real in their list, and all else exactly."""
    if not isinstance(expected, list):
        observed, expected = [observed], [expected]
    if not isinstance(observed, list) or len(observed) != len(expected):
        return False
    slack = rtol * max((abs(item) for item in expected if isinstance(item, float)), default=0.0)

    def same(found: Any, wanted: Any) -> bool:
        if isinstance(wanted, list):
            return agrees(found, wanted, rtol)
        if isinstance(wanted, float) and isinstance(found, int | float):
            return abs(found - wanted) <= slack
        return bool(found == wanted)

    return all(map(same, observed, expected))
