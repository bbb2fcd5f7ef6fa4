"""Each way in which a build finds the library. Every program runs with an empty environment."""

import subprocess
import sys
import venv

import pytest

from hslcompat._tools.link.prefix.installation import install
from tests.tools.link.prefix.support import FOUND, build_in
from tests.tools.link.support import PATIENCE, assert_checks_pass, run

pytestmark = pytest.mark.native

# K x = b for the matrix with rows (2, 1) and (1, 3), by the expert driver.
SOLVE = """\
      SUBROUTINE SOLVE(B, X, IERROR)
      INCLUDE '{include}'
      IMPLICIT NONE
      DOUBLE PRECISION, INTENT(IN) :: B(2)
      DOUBLE PRECISION, INTENT(OUT) :: X(2)
      INTEGER, INTENT(OUT) :: IERROR
      DOUBLE PRECISION AU(3), AUF(3), RPARAM(100), RWRK(10), F(1), E(1)
      INTEGER IAUDIA(2), IPARAM(100), IWRK(10)
      DATA AU /2, 1, 3/, IAUDIA /1, 3/, IPARAM /100*0/, RPARAM /100*0D0/
      IPARAM(3) = 10
      IPARAM(4) = 10
      IPARAM(5) = 6
      CALL DSSKYX(2, AU, AUF, IAUDIA, 3, B, 2, X, 2, F, E, 1,
     &            IPARAM, RPARAM, IWRK, RWRK, IERROR)
      END
"""
MAIN = """\
      DOUBLE PRECISION X(2)
      CALL SOLVE((/4D0, 7D0/), X, IERROR)
      PRINT '(2F4.1, I2)', X, IERROR
      END
"""


def assert_converged(program):
    assert "CG took" in run(program).stdout


def test_gfortran_with_pkg_config(make):
    assert_converged(make(f"gfortran $EXAMPLES/mi28_driver.f90 {FOUND}"))


@pytest.mark.parametrize(
    ("library", "include"), [("cxml", "CXML_INCLUDE.F90"), ("dxml", "cxml_include.f90")]
)
def test_an_old_makefiles_line(make, tmp_path, library, include):
    (tmp_path / "old.f").write_text(SOLVE.format(include=include) + MAIN)
    program = make(
        f"gfortran old.f -I$PREFIX/include -L$PREFIX/lib -Wl,-rpath,$PREFIX/lib -l{library}"
    )
    assert run(program).stdout == " 1.0 2.0 0\n"


def test_a_final_link_by_cc(make):
    compiling = "gfortran -c $EXAMPLES/mi28_driver.f90 $(pkg-config --cflags hslcompat)"
    linking = "cc mi28_driver.o $(pkg-config --libs hslcompat) -lgfortran -lm"
    assert_converged(make(f"{compiling}; {linking}"))


def test_the_static_library(make):
    found = (
        "$(pkg-config --cflags --libs --static hslcompat | sed s/-lhslcompat/-l:libhslcompat.a/)"
    )
    program = make(f"cc $PROGRAMS/mi28.c {found}")
    assert b"libhslcompat.so" not in program.read_bytes()
    assert_checks_pass(run(program).stdout)


@pytest.fixture(scope="module")
def spaced_prefix(prefix, tmp_path_factory):
    """Meson and CMake cope with a space, as the shell's $(...) does not."""
    folder = tmp_path_factory.mktemp("other") / "my prefix"
    install(folder)
    return folder


def test_meson(spaced_prefix, tmp_path):
    (tmp_path / "meson.build").write_text(
        "project('driver', 'fortran')\n"
        "executable('a.out', 'mi28_driver.f90', dependencies: dependency('hslcompat'))\n"
    )
    commands = "cp $EXAMPLES/mi28_driver.f90 .; meson setup b; ninja -C b; cp b/a.out ."
    assert_converged(build_in(tmp_path, spaced_prefix, commands))


def test_cmake(spaced_prefix, tmp_path):
    """The program is installed, which takes away the run path that CMake gives it by itself."""
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\n"
        "project(driver Fortran)\n"
        "find_package(hslcompat 0.1 REQUIRED)\n"
        "add_executable(a.out $ENV{EXAMPLES}/mi28_driver.f90)\n"
        "target_link_libraries(a.out hslcompat::hslcompat)\n"
        "install(TARGETS a.out DESTINATION ${CMAKE_SOURCE_DIR})\n"
    )
    commands = 'cmake -B b -DCMAKE_PREFIX_PATH="$PREFIX"; cmake --build b; cmake --install b'
    assert_converged(build_in(tmp_path, spaced_prefix, commands))


def test_64_bit_integers(make):
    program = make(f"gfortran $TESTING $PROGRAMS/long_integers.f90 {FOUND}")
    assert_checks_pass(run(program).stdout)


def python_prints(python, script, folder):
    done = subprocess.run(
        [python, "-c", script], cwd=folder, env={}, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_an_f2py_extension_in_our_python_and_in_another_environment(make, tmp_path):
    (tmp_path / "solve.f").write_text(SOLVE.replace("      INCLUDE '{include}'\n", ""))
    make(f"{sys.executable} -m numpy.f2py -c solve.f -m beam --backend meson --dep hslcompat 2>&1")
    script = "import beam; x, ierror = beam.solve([4, 7]); print(x.round(12), ierror)"
    assert python_prints(sys.executable, script, tmp_path) == "[1. 2.] 0\n"

    venv.create(tmp_path / "bare", symlinks=True)
    (extension,) = tmp_path.glob("beam*.so")
    script = f"""if True:
        import ctypes as c
        vector, ierror = c.c_double * 2, c.c_int()
        c.CDLL("{extension}").solve_(vector(4, 7), vector(), c.byref(ierror))
        print(ierror.value)
    """
    message, ierror = python_prints(tmp_path / "bare/bin/python", script, tmp_path).splitlines()
    assert f"built for the Python in {sys.prefix}, but the process runs the one in" in message
    assert ierror == "-999"


def test_in_a_process_with_another_version_of_python(make, tmp_path):
    """The program's own definitions stand in for those of a running interpreter."""
    (tmp_path / "host.c").write_text(
        'const char *Py_GetVersion(void) { return "3.99.1 (main)"; }\n'
        "int Py_IsInitialized(void) { return 1; }\n"
    )
    (tmp_path / "old.f").write_text(SOLVE.format(include="CXML_INCLUDE.F90") + MAIN)
    message = run(make(f"gfortran -rdynamic old.f host.c {FOUND}")).stdout.splitlines()[0]
    version = sys.version.split()[0]
    assert f"built for Python {version} ({sys.executable}), but" in message
    assert message.endswith("runs Python 3.99.1: build the library with that Python")
