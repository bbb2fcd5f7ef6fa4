"""Python is a well-behaved guest in the driver's process."""

import pytest

from tests.tools.link.support import EXAMPLES, assert_checks_pass, run

pytestmark = pytest.mark.native


def test_memory_does_not_grow(build):
    assert_checks_pass(run(build("cycles.f90")).stdout)


def test_openmp_threads(build, tmp_path):
    assert_checks_pass(run(build("threads.f90", "-fopenmp")).stdout)
    log = (tmp_path / "log").read_text()
    assert log.count("solved: T\n") == log.count("mi28_precondition") == 300


def test_signals_and_floating_point_state(build):
    done = run(build("process.f90", "-ffpe-trap=invalid,zero,overflow"))
    assert_checks_pass(done.stdout)
    assert "floating-point exceptions" not in done.stderr


def test_python_variables_and_the_working_folder_are_ignored(build, tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('not this one')")
    env = {"PYTHONHOME": "/nowhere", "PYTHONPATH": str(tmp_path), "LC_ALL": "C"}
    assert "Inertia: 961 positive" in run(build(EXAMPLES / "dsskyx_driver.f90"), env=env).stdout


# Without files in memory, there can be no private copy of METIS.
NO_MEMFD = "integer function refuse() bind(c, name='memfd_create')\n  refuse = -1\nend\n"


@pytest.mark.parametrize("obstacle", ["", NO_MEMFD], ids=["isolated", "shared"])
def test_the_programs_own_metis_is_not_called(build, obstacle):
    driver = (EXAMPLES / "mi28_driver.f90").read_text()
    driver = driver.replace("  call mi28_factorize", "  control%iorder = 5\n  call mi28_factorize")
    assert "iorder" in driver
    metis = "subroutine metis() bind(c, name='METIS_NodeND')\n  error stop 'wrong METIS'\nend\n"
    done = run(build(driver + metis + obstacle, "-rdynamic"))
    assert "CG took" in done.stdout
    assert ("cannot isolate METIS" in done.stderr) == bool(obstacle)
