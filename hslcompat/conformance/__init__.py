"""What the four libraries are known to do, as facts that can be checked on any implementation."""

from hslcompat.conformance._fact import Fact
from hslcompat.conformance._facts import facts
from hslcompat.conformance._pytest_cases import as_tests

__all__ = ["Fact", "as_tests", "facts"]
