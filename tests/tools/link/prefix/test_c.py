"""C and C++ programs, which check their own results."""

import ctypes
import re

import numpy as np
import pytest

import hslcompat.elemental as El
from benchmarks.mpirun import mpirun
from tests.support import ROOT, require_mpi
from tests.tools.link.prefix.support import FOUND, STRICT
from tests.tools.link.support import assert_checks_pass, run

pytestmark = pytest.mark.native

NAMES = {name for name in El.__all__ if name.startswith("ElLSE")}


@pytest.mark.parametrize("macros", ["", "-DREAL_32", "-DINTEGER_64", "-DREAL_32 -DINTEGER_64"])
def test_mi28_in_both_bases(make, macros):
    done = run(make(f"cc -std=c99 {STRICT} {macros} $PROGRAMS/mi28.c {FOUND}"))
    assert_checks_pass(done.stdout)
    assert "the call counts from 0, but this message counts from 1" in done.stderr
    assert "control is NULL" in done.stderr


@pytest.mark.parametrize(("letter", "real"), [("s", "float"), ("d", "double")])
def test_the_header_of_one_precision_serves_cxx_too(make, tmp_path, letter, real):
    (tmp_path / "main.cpp").write_text(
        f"#include <hsl_mi28{letter}.h>\n"
        f"int main() {{ struct mi28_control c; mi28_default_control(&c); {real} *p = &c.tau1;"
        f" return *p != {real}(1e-3); }}\n"
    )
    run(make(f"g++ {STRICT} main.cpp {FOUND}"))


def test_mi28_through_the_abi_alone(prefix):
    """As a Julia wrapper does it: the structs are declared here, and no header is read."""
    integer, real, flag = ctypes.c_int32, ctypes.c_double, ctypes.c_bool

    def struct(*groups):
        fields = [(name, kind) for kind, names in groups for name in names.split()]
        return type("Struct", (ctypes.Structure,), {"_fields_": fields})()

    control = struct(
        (integer, "f_arrays"), (real, "alpha"), (flag, "check"), (integer, "iorder iscale"),
        (real, "lowalpha"), (integer, "maxshift"), (flag, "rrt"),
        (real, "shift_factor shift_factor2 small tau1 tau2"), (integer, "unit_error unit_warning"),
    )  # fmt: skip
    info = struct(
        (integer, "band_after band_before dup flag flag61 flag64 flag68 flag77"),
        (integer, "nrestart nshift oor"), (real, "profile_before profile_after"),
        (ctypes.c_int64, "size_r"), (integer, "stat"), (real, "alpha"),
    )  # fmt: skip
    library, keep = ctypes.CDLL(prefix / "lib" / "libhslcompat.so"), ctypes.c_void_p()
    library.mi28_default_control_d(ctypes.byref(control))
    assert (control.iorder, control.tau2, control.unit_warning) == (6, 1e-4, 6)
    control.alpha, control.iscale = 0.5, 0
    arrays = (integer * 3)(0, 2, 3), (integer * 3)(0, 1, 1), (real * 3)(4, 1, 3)
    y, references = (real * 2)(1, 2), [*map(ctypes.byref, (keep, control, info))]
    library.mi28_factorize_d(2, *arrays, 1, 1, *references, None, None)
    library.mi28_precondition_d(2, references[0], y, y, references[2])
    library.mi28_finalise_d(*references[::2])
    assert (info.flag, info.alpha, info.band_before, info.profile_after) == (0, 0.5, 1, 3)
    np.testing.assert_allclose(y, np.linalg.solve([[4.5, 1], [1, 3.5]], [1, 2]))


def test_the_containers_and_the_error_codes(make):
    flags = "-I$PREFIX/include -L$PREFIX/lib -Wl,-rpath,$PREFIX/lib -lEl -lm"
    done = run(make(f"cc -std=c99 {STRICT} $PROGRAMS/containers.c {flags}"))
    assert_checks_pass(done.stdout)
    assert "ElMatrixSet_d: (2, 0) is outside a 2 x 2 matrix\n" in done.stderr
    assert "ElMatrixSet_s: A must be an ElMatrix_s, but is a Matrix of float64\n" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_manuals_programs(make, tmp_path):
    pattern = r"^```(c|cpp)\n(.*?)^```\n\n```text\n(.*?)^```"
    found = re.findall(pattern, (ROOT / "docs" / "c.md").read_text(), re.DOTALL | re.MULTILINE)
    assert len(found) == 3
    for language, program, printed in found:
        (tmp_path / f"fit.{language}").write_text(program)
        compiler = {"c": "cc", "cpp": "g++"}[language]
        assert run(make(f"{compiler} {STRICT} fit.{language} {FOUND}")).stdout == printed


def assert_ranks_pass(program, ranks):
    output = mpirun(ranks, [program, str(ranks)])
    assert "FAILED" not in output, output
    assert len(re.findall(r"[1-9]\d* checks passed", output)) == ranks, output


def test_the_24_names_against_lapack(make):
    """With no MPI in the program, which still runs alone and on ranks."""
    program = make(f"cc {STRICT} $PROGRAMS/lse_names.c {FOUND} -llapack -lm")
    output = run(program, "1").stdout
    assert_checks_pass(output)
    assert len(NAMES) == 24
    assert set(output.splitlines()[:-1]) == NAMES
    require_mpi()
    assert_ranks_pass(program, 2)


def test_a_program_with_its_own_mpi(make):
    require_mpi()
    assert_ranks_pass(make(f"mpicc {STRICT} $PROGRAMS/ranks.c {FOUND}"), 2)


def test_cxx(make):
    done = run(make(f"g++ -std=c++11 {STRICT} $PROGRAMS/lse.cpp {FOUND}"), "1")
    assert_checks_pass(done.stdout)
    assert done.stderr == ""


def test_cxx_on_ranks(make):
    require_mpi()
    program = make(f"mpicxx -std=c++20 $PROGRAMS/lse.cpp {FOUND}")
    assert_ranks_pass(program, 2)


def test_cycles_do_not_grow_memory(make):
    """The bounds allow 16 and 128 bytes a cycle: one block of malloc, and one array of NumPy."""
    heap, kilobytes = map(int, run(make(f"cc $PROGRAMS/cycles.c {FOUND}")).stdout.split())
    assert heap < 16_000
    assert kilobytes < 128
