"""The facts as a user's own tests."""

import atexit
from collections.abc import Callable
from typing import Any

from hslcompat.conformance._fact import DIFFERS, OURS, UNTESTED, Fact, judge
from hslcompat.conformance._facts import facts
from hslcompat.conformance._implementation import Implementation


def as_tests(module: Any = None, family: str | None = None) -> Callable[..., None]:
    """Return a pytest function with a test for each fact. Give it a name such as `test_fact`.

    A test is skipped if the module lacks what its fact needs. If a fact that is marked as ours
    differs, its test is an expected failure.

    Parameters
    ----------
    module : str or module, optional
        The implementation, by default this package. One that is given by its name is probed in a
        separate process, so that a crash or a hang fails only one test.
    family : str, optional
        One family, as for `facts`.
    """
    import pytest

    if isinstance(module, str):
        from hslcompat.conformance._supervisor import Supervisor

        supervisor = Supervisor(module)
        atexit.register(supervisor.close)
        verdict_on = supervisor.verdict
    else:

        def verdict_on(fact: Fact) -> Any:
            return judge(fact, Implementation(module, fact.family))

    @pytest.mark.parametrize("fact", facts(family), ids=lambda fact: fact.id)
    def test_fact(fact: Fact) -> None:
        status, observed = verdict_on(fact)
        if status == UNTESTED:
            pytest.skip(observed)
        if status == DIFFERS:
            message = f"{fact.sentence} ({fact.mark}) Expected {fact.expected}, observed {observed}"
            if fact.mark == OURS:
                pytest.xfail(message)
            pytest.fail(message, pytrace=False)

    return test_fact
