"""A pytest plugin (`-p tests.kernel_coverage`) that records the lines run inside compiled kernels.

coverage.py sees only interpreted code, and Numba's own option counts a line once it is compiled.
Here each line of a kernel is compiled with a store to its own byte, and the bytes that are set at
the end go into a data file for `coverage combine`.
"""

import os
import re
from pathlib import Path

import coverage
import numpy as np
from llvmlite import binding, ir
from numba.core.lowering import Lower

from hslcompat._base.jitcache import _KernelCache

ROOT = Path(__file__).parent.parent
BYTE = ir.IntType(8)

marks = {
    str(path): np.zeros(path.read_bytes().count(b"\n") + 2, np.uint8)
    for package in ("hslcompat", "cxmlcompat")
    for path in (ROOT / package).rglob("*.py")
}


def symbol(filename):
    return "lines_" + re.sub(r"\W", "_", os.path.relpath(filename, ROOT))


def mark_line(lowering, location):
    builder = lowering.builder
    if location.filename not in marks or location.line < 1:
        return
    if getattr(lowering, "last_marked", None) == (builder.block, location.line):
        return
    lowering.last_marked = builder.block, location.line
    name = symbol(location.filename)
    lines = builder.module.globals.get(name)
    if lines is None:
        kind = ir.ArrayType(BYTE, len(marks[location.filename]))
        lines = ir.GlobalVariable(builder.module, kind, name)
    builder.store(BYTE(1), builder.gep(lines, [ir.IntType(32)(k) for k in (0, location.line)]))


def pytest_configure():
    for filename, lines in marks.items():
        binding.add_symbol(symbol(filename), lines.ctypes.data)
    lower_instruction, index_key = Lower.lower_inst, _KernelCache._index_key

    def lower_marked(self, instruction):
        mark_line(self, instruction.loc)
        lower_instruction(self, instruction)

    Lower.lower_inst = lower_marked
    # A process without this plugin lacks the symbols, and must not find this code in the cache.
    _KernelCache._index_key = lambda *arguments: index_key(*arguments) + "marked"


def pytest_sessionfinish():
    data = coverage.CoverageData(os.environ.get("COVERAGE_FILE", ".coverage"), suffix=True)
    data.add_lines({name: np.flatnonzero(run).tolist() for name, run in marks.items() if run.any()})
    data.write()
