"""Linked programs record as their ports do, and a slip in a port is named."""

import contextlib
import io
import json

import pytest

from hslcompat._tools.cli.main import main
from tests.conformance.recordings.support import python
from tests.tools.link.support import EXAMPLES, assert_checks_pass, compile_program, run
from tests.tools.link.test_guide import GUIDE, blocks

pytestmark = pytest.mark.native

DRIVERS = {path.stem: path for path in sorted(EXAMPLES.glob("*_driver.f*"))}

# Each replaces some text of a port, and is found at a call and an argument.
SLIPS = [
    ("mi28_driver", "n, ptr, row, val", "n, ptr, row - 1, val", 1, "row(1)", "off by one"),
    ("mi30_driver", "zeros(10 * m)", "zeros(10 * m, 'f4')", 1, "val", "single precision"),
    ("mi35_driver", "/ 100.0", "/ np.float32(100)", 1, "b(", None),
    ("dsskyx_driver", "nau, b, n", "nau, b.array.ravel(), n", 1, "B(2,1)", "transposed"),
    ("dsskyx_driver", "b[centre, 2]", "b.array[centre, 1]", 1, "B(481,2)", "off by one"),
    ("timestep_driver", "    iparam[8] = 1\n", "    iparam[8] = 1\n    iparam[2:9] = iparam[1:8]\n",
     1, "IPARAM(3)", "shifted by a slot"),
    ("timestep_driver", "heat = 0.0", "heat, t[:] = 0.0, t.array.astype('f4')", 3, "BX(1,1)",
     "single precision"),
]  # fmt: skip


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        code = main([*map(str, words), "--json"])
    return code, json.loads(output.getvalue())


@pytest.fixture(scope="module")
def linked(flags, tmp_path_factory):
    """The recording of each Fortran example."""
    folders = {}
    for name, source in DRIVERS.items():
        folder = tmp_path_factory.mktemp(name)
        program = compile_program(source, "-O2", folder=folder, flags=flags["hsl"] + flags["cxml"])
        assert run(program, env={"HSLCOMPAT_RECORD": "old"}).stderr == ""
        folders[name] = folder / "old"
    return folders


@pytest.mark.parametrize("name", DRIVERS)
def test_an_example_and_its_port_are_the_same(linked, tmp_path, name):
    done = python(DRIVERS[name].with_suffix(".py").read_text(), tmp_path, HSLCOMPAT_RECORD="new")
    assert (done.returncode, done.stderr) == (0, "")
    code, report = command("compare", linked[name], tmp_path / "new")
    assert code == 0, report
    assert "Fortran" in report["first"]
    assert command("replay", linked[name])[1]["bit_for_bit"]


@pytest.mark.parametrize(("name", "old", "new", "call", "argument", "slip"), SLIPS)
def test_a_slip_in_a_port_is_named(linked, tmp_path, name, old, new, call, argument, slip):
    port = DRIVERS[name].with_suffix(".py").read_text()
    assert port.count(old) == 1
    python(port.replace(old, new), tmp_path, HSLCOMPAT_RECORD="new")
    code, report = command("compare", linked[name], tmp_path / "new")
    assert (code, report["call"], report["differs"], report["slip"]) == (1, call, "going in", slip)
    assert report["argument"].startswith(argument)


def test_the_guide_shows_what_compare_prints(build, tmp_path, capsys):
    (tmp_path / "beam.f").write_text(blocks("fortran")[0])
    run(build(tmp_path / "beam.f"), env={"HSLCOMPAT_RECORD": "old"})
    port = blocks("python")[0].replace("bx[2] = 1", "bx.array[2] = 1")
    python(port, tmp_path, HSLCOMPAT_RECORD="new")
    assert main(["compare", str(tmp_path / "old"), str(tmp_path / "new")]) == 1
    report = capsys.readouterr().out.split("\n", 2)[2]
    assert f"```console\n{report}```" in GUIDE


@pytest.mark.parametrize("source", ["skyline.f90", "threads.f90"])
def test_recording_changes_no_result(build, tmp_path, source):
    done = run(build(source, "-fopenmp"), env={"HSLCOMPAT_RECORD": "r"})
    assert_checks_pass(done.stdout)
    code, report = command("replay", tmp_path / "r")
    assert code == 0, report


def test_a_false_promise_is_not_read(build, tmp_path):
    """The sizes promise gigabytes that are not there, and the routines refuse or ignore them."""
    source = """
        integer :: p(1) = 1, iparam(100) = 0, iwrk(2), e(4), big = 2000000000
        double precision :: a(1) = 2, x(1) = 1, rparam(100) = 0, none(1)
        iparam(3) = 2
        call dsskyf(big, a, p, 1, iparam, rparam, iwrk, none, e(1))
        call dsskyf(1, a, p, big, iparam, rparam, iwrk, none, e(2))
        iparam(7:8) = [1, 3]
        iparam(1:2) = 100
        rparam(1) = 1d-9
        call duskyd(1, a, p, 1, none, p, big, x, 1, 1, iparam, rparam, iwrk, none, e(3))
        call duskys(1, a, p, 1, none, p, big, x, 0, big, iparam, none, iwrk, none, e(4))
        print *, e
        error stop 7
        end
    """
    done = run(build(source), env={"HSLCOMPAT_RECORD": "r"}, status=7)
    assert done.stdout.split() == ["-12", "-2", "0", "-5"]
    code, report = command("replay", tmp_path / "r")
    assert (code, report["calls_that_agree"]) == (0, 4)
