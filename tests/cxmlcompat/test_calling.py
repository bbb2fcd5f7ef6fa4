"""The calling contract: what stays unchanged, messages, and the forms of arguments."""

import inspect
import warnings

import numpy as np
import pytest

import cxmlcompat
from cxmlcompat import IError, IParam, RParam
from hslcompat import FortranArray
from tests.conformance.manual import meaning
from tests.cxmlcompat.support import EXAMPLE, ROUTINES, Driver, dominant

each_routine = pytest.mark.parametrize("routine", ROUTINES)

LEADING = {
    "dsskyn": "n au iaudiag nau",
    "dsskys": "n au iaudiag nau bx ldbx nbx",
    "dsskyr": "n au auf iaudiag nau b ldb x ldx ferr berr nbx",
    "duskyn": "n au iaudiag nau al ialdiag nal",
    "duskys": "n au iaudiag nau al ialdiag nal bx ldbx nbx",
    "duskyr": "n au auf iaudiag nau al alf ialdiag nal b ldb x ldx ferr berr nbx",
}
WRITTEN = {
    "n": "rparam",
    "f": "au al iwrk",
    "s": "bx",
    "c": "rparam",
    "r": "x ferr berr",
    "d": "au al iwrk bx",
    "x": "auf alf iwrk x ferr berr rparam",
}


@each_routine
def test_the_order_and_names_of_the_arguments(routine):
    twin = routine[:-1] + dict(zip("nfcsdrx", "nnnssrr", strict=True))[routine[-1]]
    function = getattr(cxmlcompat, routine)
    expected = f"{LEADING[twin]} iparam rparam iwrk rwrk ierror".split()
    assert list(inspect.signature(function).parameters) == expected
    assert getattr(cxmlcompat, routine.upper()) is function


@each_routine
@pytest.mark.parametrize("istore", [1, 2])
def test_inputs_are_unchanged_on_exit(routine, istore):
    driver = Driver(routine, dominant(routine[1], 30, 5), istore, iolevel=0)
    before = driver.snapshot()
    assert driver.call() == 0
    assert driver.changed_since(before) == set(WRITTEN[routine[-1]].split()) & set(driver)


@pytest.mark.parametrize("routine", ["dsskyx", "duskyx"])
def test_a_factorization_is_reused(routine):
    matrix = dominant(routine[1], 30, 5)
    fresh, again = Driver(routine, matrix), Driver(routine, matrix, ifactor=1, idet=1)
    before = again.snapshot()
    assert fresh.call() == again.call() == 0
    assert again.changed_since(before) == {"x", "ferr", "berr", "rparam"}
    assert np.array_equal(fresh["x"], again["x"])
    assert again.rparam.array[3:8].tolist() == [0, 0, *fresh.rparam.array[5:8]]


@pytest.mark.parametrize(
    ("routine", "slot", "value"),
    [
        *(("dsskyx", slot, 1) for slot in ("ifactor", "idet", "ipvt", "inertia")),
        ("dsskyf", "istore", 2),
        ("dsskyf", "ibeg", 3),
        ("duskys", "itrans", 1),
        ("duskyn", "inorm", 4),
    ],
)
def test_overriding_a_choice_warns_at_the_callers_line(routine, slot, value):
    driver = Driver(routine)
    setattr(driver.iparam, slot, value)
    with pytest.warns(UserWarning, match=f"{slot} = IPARAM.* = {value} is overridden") as caught:
        assert driver.call() == 0
    assert caught[0].filename.endswith("support.py")
    assert getattr(driver.iparam, slot) != value


@pytest.mark.parametrize("routine", ["dsskyx", "duskyx"])
def test_the_defaults_override_itmax_and_pvt_sml_without_a_warning(routine):
    matrix = dominant(routine[1], 30, 5)
    matrix[0, 0] = 1e-9  # This pivot spoils the factors, so that refinement matters.
    assert Driver(routine, matrix, pvt_sml=1e-6).call() == IError.SMALL_PIVOT
    unrefined, driver = Driver(routine, matrix, itmax=0), Driver(routine, matrix)
    driver.iparam.itmax, driver.rparam.pvt_sml = 0, 1e-6
    with warnings.catch_warnings(action="error"):
        assert unrefined.call() == driver.call() == 0
    assert (driver.iparam.itmax, driver.rparam.pvt_sml) == (5, 1e-12)
    assert driver["berr"].max() < 1e-14 < unrefined["berr"].min()
    assert "even in `itmax` and `pvt_sml`" in meaning("skyline.md", "idefault")


@pytest.mark.parametrize("routine", [name for name in ROUTINES if name[-1] in "fdx"])
@pytest.mark.parametrize("row", [1, 3])
def test_ipvt_1_still_stops_at_a_pivot_of_exactly_zero(routine, row):
    def flag(pivot, **slots):
        driver = Driver(routine, np.diag(np.where(np.arange(1, 4) == row, pivot, 1.0)), **slots)
        return driver.call(), driver.iparam.ipvt_loc

    assert flag(0.0, ipvt=1) == (IError.ZERO_PIVOT, row)
    assert flag(1e-13, ipvt=1) == flag(0.0, ipvt=2, pvt_new=1.0) == (0, row)
    assert "exactly zero still stops" in meaning("skyline.md", "ipvt")


def test_a_time_stepping_program():
    driver, iwrk, rwrk = Driver("dsskyf"), np.zeros(10, np.int32), np.zeros(1)
    matrix = 5, driver["au"], driver["iaudiag"], 12

    def parameters():
        return np.array([100, 100, 10, 0, 6, 2, 0, 1] + [0] * 92, np.int32), np.zeros(100)

    with warnings.catch_warnings(action="error"):
        assert cxmlcompat.DSSKYF(*matrix, *parameters(), iwrk, rwrk) == 0
        for step in (1, 2):
            bx = np.array([0.0, step, 0, 0, 0])
            assert cxmlcompat.DSSKYS(*matrix, bx, 5, 1, *parameters(), iwrk, rwrk) == 0
            assert (bx / step).tolist() == [636, 619, 292, 74, 34]


@each_routine
def test_each_message_level_says_more(routine):
    outputs = []
    for iolevel in (0, 1, 2):
        driver = Driver(routine, iolevel=iolevel)
        assert driver.call() == 0
        outputs.append(driver.output.splitlines())
    assert outputs[0] == []
    assert set() < set(outputs[1]) < set(outputs[2])
    assert all(line.startswith(f" {routine.upper()}: ") for line in outputs[2])


def test_the_messages_give_the_results():
    driver = Driver("dsskyx", iolevel=2, idet=1, inertia=1, ipvt=1, pvt_sml=0.75)
    assert driver.call() == 0
    for text in ("row 5", "determinant 1.0", "ipeigen = 5", "ainorm = 1.701", "right side 2"):
        assert text in driver.output


@pytest.mark.parametrize("iounit", [0, -1])
def test_a_unit_that_is_not_positive_is_silent(iounit, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    driver = Driver("dsskyf", iounit=iounit, iolevel=2, pvt_sml=0.75)
    assert driver.call() == IError.SMALL_PIVOT
    assert (*capsys.readouterr(), *tmp_path.iterdir()) == ("", "")


def strided(array):
    wide = np.zeros((*array.shape, 2), array.dtype)
    wide[..., 0] = array
    return wide[..., 0]


FORMS = {
    "list": lambda array: array.tolist(),
    "FortranArray": lambda array: FortranArray(array.copy()),
    "strided": strided,
    "big-endian": lambda array: array.astype(array.dtype.newbyteorder(">")),
    "int16": lambda array: array.astype(np.int16) if array.dtype.kind == "i" else array,
    "int64": lambda array: array.astype(np.int64) if array.dtype.kind == "i" else array,
    "longer": lambda array: np.append(array.ravel("F"), array.dtype.type(-5)),
}


@each_routine
@pytest.mark.parametrize("form", FORMS)
def test_arrays_in_any_form_get_the_same_results(routine, form):
    plain, other = (Driver(routine, dominant(routine[1], 12, 3)) for _ in range(2))
    arrays = [name for name, value in plain.items() if np.ndim(value)]
    other.update({name: FORMS[form](np.asarray(other[name])) for name in arrays})
    assert plain.call() == other.call() == 0
    for name in arrays:
        expected = np.asarray(plain[name]).ravel("F").tolist() + [-5] * (form == "longer")
        assert np.asarray(other[name]).ravel("F").tolist() == expected, name


@each_routine
def test_inputs_may_be_read_only(routine):
    driver = Driver(routine)
    for name in set(driver) - {"iparam", "rparam", *WRITTEN[routine[-1]].split()}:
        if np.ndim(driver[name]):
            driver[name].flags.writeable = False
    assert driver.call() == 0


@pytest.mark.parametrize("routine", ROUTINES[7:])
def test_the_lower_triangle_is_a_dummy_in_mode_3(routine):
    driver = Driver(routine, istore=3)
    driver.update({name: None for name in ("al", "alf", "ialdiag", "nal") if name in driver})
    assert driver.call() == 0


@each_routine
@pytest.mark.parametrize("istore", [1, 2])
def test_order_zero_succeeds(routine, istore):
    assert Driver(routine, np.zeros((0, 0)), istore, iolevel=2).call() == 0


@pytest.mark.parametrize("routine", ["dsskyr", "dsskyx", "duskyr", "duskyx"])
def test_no_right_sides_succeeds(routine):
    assert Driver(routine, b=np.zeros((5, 0)), iolevel=2).call() == 0


def test_x_may_be_b():
    driver = Driver("dsskyx")
    expected = np.linalg.solve(EXAMPLE, driver["b"])
    driver["x"] = driver["b"]
    assert driver.call() == 0
    assert np.allclose(driver["b"], expected)


@pytest.mark.parametrize(
    "make", [lambda: [9], lambda: np.array(9), lambda: np.full(1, 9, np.int32), lambda: 9]
)
def test_a_trailing_ierror_is_filled_if_it_can_be(make):
    driver = Driver("dsskyf") | {"n": -1}
    ierror = make()
    assert cxmlcompat.dsskyf(**driver, ierror=ierror) == -1
    assert np.ravel(ierror)[0] == (9 if isinstance(ierror, int) else -1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n", 5.0),
        ("nau", None),
        ("au", np.ones(12, complex)),
        ("auf", np.ones(12, np.float32)),
        ("auf", (0.0,) * 12),
        ("iaudiag", np.array([1.0, 3, 5, 7, 12])),
        ("x", np.zeros((5, 2), int)),
        ("iwrk", np.zeros(15, np.int8)),
        ("rparam", np.zeros(100, int)),
        ("ierror", []),
        ("ierror", "0"),
        ("ierror", np.zeros(1, np.uint8)),
    ],
)
def test_a_wrong_type_raises_and_changes_nothing(name, value):
    driver = Driver("dsskyx")
    before = driver.snapshot()
    with pytest.raises(TypeError, match=f"^{name} "):
        cxmlcompat.dsskyx(**(driver | {name: value}))
    assert not driver.changed_since(before)


def test_named_arrays_refuse_mistakes():
    iparam = IParam("DSSKYF", idet=True)
    assert repr(iparam).startswith("IParam('dsskyf', niparam=0,")
    assert iparam[10] == iparam.IDET == 1
    assert "ibeg" in dir(iparam)
    assert not np.any(IParam().array)
    with pytest.raises(AttributeError, match="no slot 'itmax'"):
        iparam.itmax = 3
    with pytest.raises(TypeError, match="ipvt"):
        iparam.ipvt = 1.5
    with pytest.raises(IndexError):
        iparam[0]
    with pytest.raises(ValueError, match="routine"):
        RParam("dgesv")
