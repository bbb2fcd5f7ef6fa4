"""The Numba backend, as a module that meets `protocol.Kernel`."""

from cxmlcompat._kernels.factor import factor
from cxmlcompat._kernels.lines import all_finite, multiply, survey
from cxmlcompat._kernels.solve import solve
