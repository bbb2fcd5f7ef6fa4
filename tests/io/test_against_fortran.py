"""The reader against formatted READ statements, which define the Harwell-Boeing format."""

import shutil
import subprocess

import numpy as np
import pytest
import scipy.sparse as sp

from hslcompat.io import read_matrix
from tests.support import matrix_path, require

pytestmark = pytest.mark.native

PROGRAM = """
program echo
  implicit none
  character(3) :: code
  character(20) :: forms(3)
  integer :: rhs_lines, m, n, nnz
  integer, allocatable :: ptr(:), row(:)
  double precision, allocatable :: val(:)
  read (*, '(/ 56x, i14 / a3, 11x, 3i14 / 2a16, a20)') rhs_lines, code, m, n, nnz, forms
  if (rhs_lines > 0) read (*, *)
  allocate (ptr(n + 1), row(nnz), val(merge(2*nnz, nnz, code(1:1) == 'C')))
  read (*, forms(1)) ptr
  read (*, forms(2)) row
  read (*, forms(3)) val
  print '(*(i0, 1x))', ptr
  print '(*(i0, 1x))', row
  print '(*(es26.17e3))', val
end program
"""


@pytest.fixture(scope="module")
def echo(tmp_path_factory):
    require(shutil.which("gfortran"), "gfortran is not installed")
    folder = tmp_path_factory.mktemp("echo")
    (folder / "echo.f90").write_text(PROGRAM)
    subprocess.run(["gfortran", "echo.f90", "-o", "echo"], cwd=folder, check=True)
    return folder / "echo"


@pytest.mark.parametrize(
    "name",
    ["arc130.rua", "bcsstk01.rsa", "cg20.cua", "illc1033.rra", "mahindas.rua", "utm300.rua"],
)
def test_every_value_is_the_one_that_fortran_reads(echo, name):
    path = matrix_path(f"formats/{name}")
    output = subprocess.run([echo], input=path.read_bytes(), capture_output=True, check=True).stdout
    ptr, row, val = (np.array(line.split(), float) for line in output.splitlines())
    found = read_matrix(path).matrix
    parts = val.view(found.dtype), row.astype(int) - 1, ptr.astype(int) - 1
    expected = sp.csc_array(parts, shape=found.shape)
    assert ((sp.tril(found) if name.endswith("rsa") else found) != expected).nnz == 0
