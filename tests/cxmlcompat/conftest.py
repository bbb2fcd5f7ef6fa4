import os
import shutil

import pytest

import cxmlcompat
from cxmlcompat._kernels.choice import build_fortran
from tests.support import ROOT, require


@pytest.fixture(scope="module")
def fortran_cache():
    """Build the Fortran kernel in the checkout, and keep HSLCOMPAT_CACHE pointing there."""
    require(shutil.which(os.environ.get("FC") or "gfortran"), "the Fortran kernel needs gfortran")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HSLCOMPAT_CACHE", str(ROOT / "build" / "cache"))
        try:
            build_fortran()
        except RuntimeError as error:
            require("was not found" not in str(error), str(error))
            raise
        yield


@pytest.fixture(scope="module", params=["numba", pytest.param("fortran", marks=pytest.mark.native)])
def kernel(request):
    """Run a module's tests on each kernel."""
    if request.param == "fortran":
        request.getfixturevalue("fortran_cache")
    cxmlcompat.set_backend(request.param)
    with pytest.MonkeyPatch.context() as patch:  # so that full bands test every narrow variant
        patch.setattr("cxmlcompat._envelope.factorization._PANEL_SQUARES", 1e9)
        yield request.param
    cxmlcompat.set_backend(None)
