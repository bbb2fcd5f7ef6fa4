"""Messages reach the driver's units in order, and exceptions become flags."""

import io
import subprocess

import numpy as np
import pytest

import cxmlcompat
import hslcompat
from hslcompat._tools.link import calls, protocol
from tests.tools.link.support import PATIENCE, patch_routine, run, run_here

pytestmark = pytest.mark.native

REFUSED_CALLS = """
    contains
    integer function refused_by_hsl(unit)
      use hsl_mi28_double
      integer :: unit, ptr(1), row(1)
      double precision :: val(1)
      type(mi28_control) :: control; type(mi28_info) :: info; type(mi28_keep) :: keep
      control%unit_error = unit
      call mi28_factorize(-1, ptr, row, val, 0, 0, keep, control, info)
      refused_by_hsl = info%flag
    end function
    integer function refused_by_cxml(unit)
      integer :: unit, iparam(100), iwrk(1)
      double precision :: au(1), rparam(100)
      iparam = 0
      iparam(5) = unit
      call dsskyf(-1, au, iwrk, 1, iparam, rparam, iwrk, au, refused_by_cxml)
    end function
    end
"""


def in_order(text, *words):
    places = [text.lower().index(word) for word in words]
    return places == sorted(places)


@pytest.mark.parametrize(
    ("unit", "opening", "file"),
    [(6, "", None), (11, "open (11, file='log')", "log"), (12, "", "fort.12")],
)
def test_messages_come_in_order_with_the_drivers_own(build, tmp_path, unit, opening, file):
    program = f"""
        {opening}
        write ({unit}, *) '<1>'
        k = refused_by_hsl({unit})
        write ({unit}, *) '<2>'
        k = refused_by_cxml({unit})
        write ({unit}, *) '<3>'
        stop 3
    """
    done = run(build(program + REFUSED_CALLS), status=3)
    text = (tmp_path / file).read_text() if file else done.stdout
    assert in_order(text, "<1>", "mi28_factorize", "<2>", "dsskyf", "<3>")
    assert not (file and done.stdout)


def test_silent_units(build):
    done = run(build("k = refused_by_hsl(-1) + refused_by_cxml(0)" + REFUSED_CALLS))
    assert (done.stdout, done.stderr) == ("", "")


def test_a_unit_that_takes_no_text(build):
    program = "open (11, file='data', form='unformatted'); print *, refused_by_hsl(11)"
    done = run(build(program + REFUSED_CALLS))
    assert done.stdout.split() == ["-4"]
    assert in_order(done.stderr, "unit 11", "mi28_factorize")


def test_a_message_from_inside_a_print_statement_follows_it(build):
    done = run(build("print '(a, i0)', 'returned ', refused_by_hsl(6)" + REFUSED_CALLS))
    assert done.stdout.startswith("returned -4\n")
    assert "mi28_factorize" in done.stdout


def test_a_warning_goes_to_standard_error(build):
    program = """
        integer :: iparam(100) = 0, iaudiag(1) = 1, iwrk(2)
        double precision :: au(1) = 2, rparam(100) = 0
        iparam([3, 10]) = [2, 1] ! idet = 1, but idefault = 0
        call dsskyf(1, au, iaudiag, 1, iparam, rparam, iwrk, rparam, ierror)
        print *, ierror
        end
    """
    done = run(build(program))
    assert done.stdout.split() == ["0"]
    assert done.stderr.startswith("Warning: ")
    assert "idet" in done.stderr
    assert ".py" not in done.stderr


def test_an_exception_in_the_embedded_interpreter(build):
    program = """
        use hsl_mi28_double
        type(mi28_info) :: info; type(mi28_keep) :: keep
        double precision :: z(3, 3)
        call mi28_precondition(4, keep, z(:2, :2), z, info)
        print '(a, i0)', 'flag ', info%flag
        end
    """
    output = run(build(program)).stdout
    assert in_order(
        output, "mi28_precondition", "typeerror: argument 3 must be a vector", "flag -999"
    )


@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit, KeyboardInterrupt])
def test_any_exception_is_a_flag_and_a_message(build, capfd, monkeypatch, error):
    def fail():
        raise error("planted")

    patch_routine(monkeypatch, hslcompat.mi28_factorize, fail)
    patch_routine(monkeypatch, cxmlcompat.dsskyf, fail)
    program = """
        i = refused_by_hsl(6)
        j = refused_by_cxml(0)
        print '(2(i0, 1x))', i, j
    """
    out, err = run_here(build, capfd, program + REFUSED_CALLS)
    assert in_order(out, "mi28_factorize", f"{error.__name__.lower()}: planted", "-999 -999")
    assert in_order(err, "dsskyf", "planted")  # even though its unit is silent


def test_a_program_linked_to_another_interface_is_refused(build, capfd, monkeypatch):
    monkeypatch.setattr(protocol, "fingerprint", lambda layout: "changed")
    out, _ = run_here(build, capfd, "k = refused_by_hsl(6); print *, k" + REFUSED_CALLS)
    assert in_order(out, "link it again", "-999")


def test_no_memory_for_the_copy_of_a_factor(build, capfd, monkeypatch):
    def offer_too_much(routine, arrays):
        return (*arrays[:-1], np.broadcast_to(0.0, 2**58))

    monkeypatch.setattr(calls.HslRoutine, "_typed", offer_too_much)
    program = """
        use hsl_mi35_double
        type(mi35_control) :: control; type(mi35_info) :: info; type(mi35_keep) :: keep
        call mi35_factorize(1, 1, [1, 2], [1], [2d0], 0, 0, keep, control, info)
        print '(i0, 2l2)', info%flag, info%stat /= 0, allocated(keep%fact_ptr)
        end
    """
    assert in_order(run_here(build, capfd, program).out, "no memory", "-1 t f")


def test_a_message_survives_a_crash(build):
    program = build("k = refused_by_hsl(6); call abort()" + REFUSED_CALLS, "-fno-backtrace")
    with open(program.parent / "output", "w+") as output:
        subprocess.run([program], stdout=output, env={}, cwd=program.parent, timeout=PATIENCE)
        output.seek(0)
        assert "mi28_factorize" in output.read()


def test_python_keeps_its_own_units_after_a_linked_call(build, capfd):
    log = hslcompat.open_unit(6, io.StringIO())
    try:
        out, _ = run_here(build, capfd, "i = refused_by_hsl(6)" + REFUSED_CALLS)
        control, info = hslcompat.mi28_control(), hslcompat.mi28_info()
        hslcompat.mi28_factorize(1, [0, 1], [0], [2.0], 0, 0, hslcompat.mi28_keep(), control, info)
    finally:
        hslcompat.close_unit(6)
    assert out.count("Error") == log.getvalue().count("Error") == 1
    assert "1-based" in log.getvalue()
