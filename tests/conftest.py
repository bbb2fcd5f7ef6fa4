import pytest
from hypothesis import HealthCheck, settings

from benchmarks import matrices
from tests.support import NO_MATRICES

# Seeded, and with no deadline, since the first example may wait for a compilation.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="class", params=["short", "general"])
def either_way(request):
    """Let `solve` take small problems as they come, and again through its iteration."""
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "general":
            patch.setattr("hslcompat._solvers.direct.solve", lambda *arguments: None)
        yield


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_terminal_summary(terminalreporter):
    """After every other summary, say how many tests lacked the public matrices.

    The count comes from the reports, since only they reach this process from xdist's workers.
    """
    result = yield
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(NO_MATRICES in str(report.longrepr) for report in skipped):
        line = (
            f"{count} {'TEST' if count == 1 else 'TESTS'} DID NOT RUN: put the public matrices "
            f"in {matrices.FOLDER}, or set HSLCOMPAT_MATRICES to their folder"
        )
        terminalreporter.write_sep("!", line, red=True, bold=True)
    return result
