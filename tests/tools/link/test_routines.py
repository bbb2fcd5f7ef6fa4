"""Fortran programs call every routine, and get what Python gets."""

import dataclasses
import re
import subprocess
import sys

import numpy as np
import pytest

import cxmlcompat
import hslcompat
from tests.tools.link.support import EXAMPLES, assert_checks_pass, patch_routine, run, run_here

pytestmark = pytest.mark.native

PACKAGES = ["mi28", "mi30", "mi35"]
KINDS = {"single": 4, "double": 8}
DRIVERS = sorted(path.name for path in EXAMPLES.glob("*_driver.f*"))


def macros(precision):
    modules = [f"-D{package.upper()}=hsl_{package}_{precision}" for package in PACKAGES]
    return [*modules, f"-DWP={KINDS[precision]}"]


def test_every_family_has_a_driver():
    names = ["dsskyx", "mi28", "mi30", "mi35", "timestep"]
    assert {f"{name}_driver" for name in names} <= {name.partition(".")[0] for name in DRIVERS}


@pytest.mark.parametrize("name", DRIVERS)
def test_port_prints_what_its_driver_prints(build, flags, tmp_path, name):
    own_flags = flags["hsl" if name.startswith("mi") else "cxml"]
    fortran = run(build(EXAMPLES / name, "-O2", "-fcheck=all", flags=own_flags))
    ported = tmp_path / "ported"
    ported.mkdir()
    script = (EXAMPLES / name).with_suffix(".py")
    python = subprocess.check_output([sys.executable, script], cwd=ported, text=True)
    assert len(python.splitlines()) >= 3
    assert (fortran.stdout, fortran.stderr) == (python, "")
    logs = [[log.read_text() for log in folder.glob("*.log")] for folder in (tmp_path, ported)]
    assert logs[0] == logs[1]


def test_skyline(build, flags):
    assert_checks_pass(run(build("skyline.f90", flags=flags["cxml"])).stdout)


@pytest.mark.parametrize("precision", KINDS)
def test_modules(build, precision):
    assert_checks_pass(run(build("modules.F90", "-O2", *macros(precision))).stdout)


@pytest.mark.parametrize("program", ["skyline.f90", "modules.F90"])
def test_in_a_library_that_python_loads(build, capfd, program):
    assert_checks_pass(run_here(build, capfd, program, *macros("double")).out)


def test_both_precisions_in_one_program_unit(build):
    program = """
        use hsl_mi28_single, only: mi28_factorize, c4 => mi28_control, i4 => mi28_info
        use hsl_mi28_single, only: k4 => mi28_keep
        use hsl_mi28_double
        type(c4) :: control4; type(i4) :: info4; type(k4) :: keep4
        type(mi28_control) :: control; type(mi28_info) :: info; type(mi28_keep) :: keep
        integer :: ptr(2) = [1, 2], row(1) = 1
        real :: val4(1) = 4
        double precision :: val(1) = 16
        call mi28_factorize(1, ptr, row, val4, 0, 0, keep4, control4, info4)
        call mi28_factorize(1, ptr, row, val, 0, 0, keep, control, info)
        print *, keep4%scale, keep%scale
        end
    """
    assert list(map(float, run(build(program)).stdout.split())) == [0.5, 0.25]


def test_arrays_are_not_copied(build, capfd, monkeypatch):
    seen = []

    def hsl(ptr, row, val):
        seen.extend(array.ctypes.data for array in (ptr, row, val))

    def skyline(au, iparam):
        seen.extend(array.ctypes.data for array in (au, iparam))
        return 0

    patch_routine(monkeypatch, hslcompat.mi28_factorize, hsl)
    patch_routine(monkeypatch, cxmlcompat.dsskyf, skyline)
    program = """
        use hsl_mi28_double
        type(mi28_control) :: control; type(mi28_info) :: info; type(mi28_keep) :: keep
        integer :: p(100) = 1
        double precision :: v(100) = 0
        call mi28_factorize(1, p(2:3), p(5), v(9:1:-2), 0, 0, keep, control, info)
        call dsskyf(1, v(4), p, 1, p, v, p, v, ierror)
        print *, loc(p(2)), loc(p(5)), loc(v(9)), loc(v(4)), loc(p)
        end
    """
    assert list(map(int, run_here(build, capfd, program).out.split())) == seen


def fields_of(record):
    fields = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    return {name: np.asarray(value).tolist() for name, value in fields.items() if value is not None}


def changed(fields):
    """A value for each field that is neither its default nor another field's."""

    def other(value, k):
        if isinstance(value, list):
            return [k + 0.1, k + 0.2]
        return not value if isinstance(value, bool) else type(value)(k + 0.3)

    return {name: other(value, k) for k, (name, value) in enumerate(fields.items(), 100)}


def literal(value, kind):
    if isinstance(value, list):
        return f"[{', '.join(literal(item, kind) for item in value)}]"
    if isinstance(value, bool):
        return f".{value}."
    return f"{value}_{kind}" if isinstance(value, float) else str(value)


def comparisons(variable, fields, kind):
    return "\n".join(
        f"call check(all([{variable}%{name}] {'.eqv.' if isinstance(value, bool) else '=='} "
        f"[{literal(value, kind)}]), '{variable}%{name}')"
        for name, value in fields.items()
    )


@pytest.mark.parametrize("precision", KINDS)
@pytest.mark.parametrize("package", PACKAGES)
def test_every_field_has_its_default_and_crosses(build, capfd, monkeypatch, package, precision):
    control = fields_of(getattr(hslcompat, f"{package}_control")())
    info = fields_of(getattr(hslcompat, f"{package}_info")())
    sent, returned, received, kind = changed(control), changed(info), [], KINDS[precision]
    returned["size_r"] = 2**31 - 1

    def spy(control, info):
        received.append(fields_of(control))
        for name, value in returned.items():
            setattr(info, name, value)

    name = f"{package}_factorize"
    patch_routine(monkeypatch, getattr(hslcompat, name), spy)
    sizes = "1" if package == "mi28" else "1, 1"
    settings = "\n".join(f"control%{key} = {literal(value, kind)}" for key, value in sent.items())
    program = f"""
        use testing
        use hsl_{package}_{precision}
        type({package}_control) :: control
        type({package}_info) :: info
        type({package}_keep) :: keep
        integer :: ptr(2), row(1)
        real({kind}) :: val(1)
        {comparisons("control", control, kind)}
        {comparisons("info", info, kind)}
        {settings}
        call {name}({sizes}, ptr, row, val, 0, 0, keep, control, info)
        {comparisons("info", returned, kind)}
        call finish()
        end
    """
    assert_checks_pass(run_here(build, capfd, program).out)
    assert received == [sent]


def test_the_components_are_in_their_declared_order(build):
    """A namelist prints them in order, under their names."""
    program = build("""
        use hsl_mi28_single
        use hsl_mi35_double
        type(mi28_control) :: a
        type(mi35_control) :: b
        type(mi28_info) :: c
        type(mi35_info) :: d
        namelist /records/ a, b, c, d
        write (*, records)
        end
    """)
    tail = "lowalpha maxshift rrt shift_factor shift_factor2 small tau1 tau2"
    tail += " unit_error unit_warning"
    head = "band_after band_before dup flag flag61 flag64 flag68 flag77"
    end = "oor profile_before profile_after size_r stat alpha"
    declared = f"""
        alpha check iorder iscale {tail}
        alpha iorder iscale limit_rowA limit_colC limit_C {tail}
        {head} nrestart nshift {end}
        avlenC {head} maxlen maxlenC nrestart nshift nnz_C nzero nzero_weight {end}
    """
    assert re.findall(r"%(\w+)=", run(program).stdout) == declared.upper().split()
