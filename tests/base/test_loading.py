"""Threads may be the first to use any of the families, all at once."""

import subprocess
import sys

from tests.support import ROOT

SCRIPT = """
from concurrent.futures import ThreadPoolExecutor
import cxmlcompat, hslcompat

first_uses = [
    lambda: hslcompat.mi28_factorize,
    lambda: cxmlcompat.backend(),
    lambda: hslcompat.solve,
    lambda: hslcompat.elemental.LSE,
    lambda: hslcompat.adpcg.AdaptiveCG,
    lambda: cxmlcompat.Skyline.from_sparse([[2.0, 1], [1, 2]], reorder=True),
]
with ThreadPoolExecutor(len(first_uses)) as pool:
    print(sum(pool.map(lambda use: use() is not None, first_uses)))
"""


def test_first_uses_in_several_threads():
    command = [sys.executable, "-c", SCRIPT]
    assert subprocess.check_output(command, cwd=ROOT, text=True, timeout=300) == "6\n"
