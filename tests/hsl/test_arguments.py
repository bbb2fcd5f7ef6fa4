"""Spellings, the forms that an argument may take, and what stays unchanged."""

import base64
import copy
import dataclasses
import pickle
import zlib

import numpy as np
import pytest

import hslcompat as hsl
from tests.hsl.support import ROUTINES, Call


@pytest.mark.parametrize("package", ["mi28", "mi30", "mi35"])
@pytest.mark.parametrize("name", ["control", "info"])
def test_records_compare_by_value_and_refuse_other_fields(package, name):
    kind = getattr(hsl, f"{package}_{name}")
    record = kind()
    assert record == kind() == pickle.loads(pickle.dumps(record))
    assert record != dataclasses.asdict(record)
    with pytest.raises(AttributeError):
        record.tau3 = 1
    with pytest.raises(TypeError, match="tau3"):
        kind(tau3=1)


def test_the_shifts_of_mi30_are_subscripted_as_in_fortran():
    given = np.array([1.0, 2.0])
    control = hsl.mi30_control(alpha=given)
    twin = copy.copy(control)
    control.alpha[2] = 5
    assert (list(control.alpha), list(twin.alpha), list(given)) == ([1, 5], [1, 2], [1, 2])
    assert control != twin
    control.alpha = 3
    assert list(control.alpha) == [3, 3]
    with pytest.raises(IndexError):
        control.alpha[0]
    with pytest.raises(TypeError, match="2 shifts"):
        control.alpha = (1, 2, 3)


def test_lower_case_spellings():
    assert (hsl.mi35_formc, hsl.mi35_factorizec) == (hsl.mi35_formC, hsl.mi35_factorizeC)
    control, info = hsl.mi35_control(limit_rowa=3, limit_C=4), hsl.mi35_info()
    control.limit_colc = 5
    assert (control.limit_rowA, control.limit_c, control.limit_colC) == (3, 4, 5)
    arrays = {"ptra": [1, 2], "rowA": [1], "vala": [3], "ptrc": None, "rowc": None, "valC": None}
    assert hsl.mi35_formc(1, 1, **arrays, control=control, info=info)[2] == [9]
    assert info.nnz_c == info.maxlenc == info.avlenc == 1
    with pytest.raises(TypeError, match="two spellings"):
        hsl.mi35_control(limit_c=1, limit_C=2)


def read_only(array):
    array.flags.writeable = False
    return array


FORMS = {
    "list": lambda a: a.tolist(),
    "tuple": lambda a: tuple(a.tolist()),
    "fortran": hsl.FortranArray,
    "strided": lambda a: np.repeat(a, 2)[::2],
    "longer": lambda a: np.append(a, [-1, 0] if a.dtype.kind == "i" else [np.nan]),
    "narrow": lambda a: a.astype(np.uint16) if a.dtype.kind == "i" else a,
    "wide": lambda a: a.astype(np.int64) if a.dtype.kind == "i" else a,
    "swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "read-only": read_only,
}


@pytest.mark.parametrize("routine", ROUTINES)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_input_in_any_form_is_unchanged_on_exit(routine, form):
    def make(form):
        call = Call(routine, sizes=(2, 2), iorder=3, iscale=5)
        call.ptr, call.row, call.val = map(form, (call.ptr, call.row, call.val))
        call.optional = {"perm": form(np.arange(24, 0, -1)), "scale": form(np.linspace(1, 2, 24))}
        if call.whole:
            call.optional["weight"] = form(np.linspace(1, 3, call.m))
        return call

    call, plain = make(form), make(np.array).run()
    before, control = pickle.dumps(call.snapshot()), copy.copy(call.control)
    assert call.run().info == plain.info
    assert np.array_equal(call.L, plain.L)
    assert (pickle.dumps(call.snapshot()), call.control) == (before, control)
    z = np.linspace(0, 1, 24)
    assert call.precondition(form(z), [0] * 24) == plain.precondition(z, [0] * 24)


@pytest.mark.parametrize("routine", ROUTINES)
def test_rows_may_come_in_any_order(routine):
    call, plain = Call(routine, iorder=0), Call(routine, iorder=0).run()
    for start, stop in zip(call.ptr[:-1] - 1, call.ptr[1:] - 1, strict=True):
        for array in call.row, call.val:
            array[start:stop] = array[start:stop][::-1]
    before = call.snapshot()
    np.testing.assert_allclose(call.run().L, plain.L, atol=1e-14)
    np.testing.assert_equal(call.snapshot(), before)


def test_keep_shares_nothing_with_the_caller():
    call = Call("mi28_factorize", iorder=3, iscale=5)
    call.optional = {"invp": np.arange(1, 25, dtype=np.int32), "scale": np.ones(24)}
    expected = call.run().precondition(np.ones(24), [0] * 24)
    for array in call.ptr, call.row, call.val, *call.optional.values():
        array[:] = 0
    assert call.precondition(np.ones(24), [0] * 24) == expected


@pytest.mark.parametrize("form", ["list", "fortran", "strided", "swapped"])
def test_y_in_any_form_is_written_up_to_n(form):
    call = Call("mi28_factorize").run()
    expected = call.precondition(np.ones(24), np.empty(24))
    y = call.precondition(np.ones(24), FORMS[form](np.full(26, 7.0)))
    assert list(y) == [*expected, 7, 7]


def test_a_single_precision_factor_takes_double_vectors():
    call = Call("mi28_factorize", dtype=np.float32).run()
    single = call.precondition(np.ones(24, np.float32), np.empty(24, np.float32))
    assert np.array_equal(call.precondition(np.ones(24), np.empty(24)), single)
    call.precondition(np.full(24, 1e300), np.empty(24))
    assert call.info.flag == -101


@pytest.mark.parametrize("routine", ROUTINES)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n", 24.0),
        ("lsize", "5"),
        ("rsize", None),
        ("ptr", np.ones(25)),
        ("row", None),
        ("val", np.ones(500, complex)),
        ("keep", {}),
        ("keep", hsl.mi28_keep),
        ("control", None),
        ("info", hsl.mi28_control()),
    ],
)
def test_what_a_compiler_would_refuse(routine, name, value):
    call = Call(routine)
    setattr(call, name, value)
    with pytest.raises(TypeError, match=f"^{name} must"):
        call.run()


@pytest.mark.parametrize("routine", ROUTINES)
@pytest.mark.parametrize("field", [{"iorder": 1.5}, {"tau1": "0"}, {"rrt": 2}, {"alpha": None}])
def test_a_control_of_the_wrong_type(routine, field):
    with pytest.raises(TypeError, match=next(iter(field))):
        Call(routine, **field).run()


def test_the_types_of_another_package_are_refused():
    call = Call("mi28_factorize").run()
    with pytest.raises(TypeError, match="mi35_keep, not mi28_keep"):
        hsl.mi35_precondition(24, call.keep, [], [], hsl.mi35_info())


@pytest.mark.parametrize("y", [np.zeros(24, np.float32), np.zeros(24, int), (0.0,) * 24])
def test_a_result_that_cannot_be_written_back(y):
    with pytest.raises(TypeError, match=r"^y "):
        Call("mi28_factorize").run().precondition(np.ones(24), y)


def test_a_matrix_that_cannot_be_cleaned_in_place():
    call = Call("mi28_factorize").append(0, 1.0)
    read_only(call.val)
    before = call.snapshot()
    with pytest.raises(TypeError, match="val is written in place"):
        call.run()
    np.testing.assert_equal(call.snapshot(), before)


@pytest.mark.parametrize("routine", ROUTINES)
@pytest.mark.parametrize("clone", [copy.copy, lambda keep: pickle.loads(pickle.dumps(keep))])
def test_a_copy_of_keep_outlives_it(routine, clone):
    call = Call(routine)
    assert "empty" in repr(clone(call.keep))
    expected, twin = call.run().precondition(np.ones(24), [0] * 24), clone(call.keep)
    getattr(hsl, f"{call.package}_finalise")(call.keep, call.info)
    call.keep = type(twin)._from_arrays(*twin._factor.arrays, unit_error=6)
    assert call.precondition(np.ones(24), [0] * 24) == expected
    assert "n = 24" in repr(twin)
    assert hasattr(type(twin), "fact_ptr")


STORED = """
eJyFU81r1EAUTza76baNsgeRIuJFhfXgYrW0CxVSDLLg4iI9eA2T7MSE5ovJhLqCqEg/FuZknzfx
4+hfUS/ixZMXwYOCBxWsUL14EetMku3uYVknJPM+f+/N72Xulx/vK1K22FE38e0oiBFtBN6lC8Cm
xWauYRzDDpx7AG25rdbZ8TAN4l7DtCOCG0HqUw8RgnrANJNgOwoTSlKb8gxWySKBTYXdPGQH2tIG
GLIFW7AKdY6nbIA7xSpd2ouxSCl5Tehv516FyZeh0+lcO+Ar+7QlClbfmJPzjqWic6lc7MDdrupO
iyru7GiNGkdeGCK7x8bhagK3VLwTsZzm/7Dm8o729eDm7/e/9r7qA308bokrp/pGVZ5YXUTV+0bN
XT3z7aHxUX+7fM95+vzLBEwR/eHH7uuzz/b0v6K9g0+7IprCJn8sV2JaNmQ+N0oifzDnu1BnFeTH
LoJWwa10KGwCU72IdDGBtsrFxEY+5kms6kfrRZJ+w7r+7ufLP6waoNuJ6zkU+DwVQij0mZYZTAfZ
NCLQWilw2ZFR+0XuqBWOShIg34fW8psnL7RHV06zMkXpPK/yqggQOk/QTyx+/n7SOM9m0tCjJiYk
ynrUMnUdkdALbwlDxXaxvQbbac5B/qN7oRONElB2fMSjJffqWA5mLBR2TeRQwYPMZjPVwg6/FkJX
umnMk5kqUBbnh+LCUGweiktLQqyGBCcUcZKEPSx4k5gSiXNwgmISOZ6Pi6qtlerg6g4cRf2hR028
O9jMssscWsCJQ29B4x8we2UA
"""


def test_stored_pickles_keep_opening():
    keep, control, info = pickle.loads(zlib.decompress(base64.b64decode(STORED)))
    assert (control.tau1, list(control.alpha), info.band_after) == (0.125, [0, 0], 1)
    y = [0.0, 0.0]
    hsl.mi30_precondition(1, 2, keep, [8.0, 2.0], y, info)
    assert y == pytest.approx([1, 2])


def test_a_pickle_from_a_later_version_is_refused():
    with pytest.raises(ValueError, match="upgrade"):
        hsl.mi28_keep().__setstate__((2, None))
