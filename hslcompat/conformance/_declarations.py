"""The routines, types and slots of HSL and CXML, as their pages and declarations give them.

This is a deliberate second copy. Nothing here may be taken from the code that the facts check.
"""

from typing import Any

HSL_FAMILIES = ("mi28", "mi30", "mi35")
SKYLINE_FAMILIES = ("dssky", "dusky")
FORTRAN_FAMILIES = HSL_FAMILIES + SKYLINE_FAMILIES

# The arguments in order. Those after a bar are optional.
HSL_ROUTINES = {
    "mi28_factorize": "n ptr row val lsize rsize keep control info | scale perm",
    "mi28_precondition": "n keep z y info",
    "mi28_solve": "trans n keep z y info",
    "mi28_finalise": "keep info",
    "mi30_factorize": "n m ptr row val lsize rsize keep control info | scale perm",
    "mi30_precondition": "job n keep z y info",
    "mi30_solve": "job n keep z y info",
    "mi30_finalise": "keep info",
    "mi35_check_matrix": "m n ptr row val control info | weight b",
    "mi35_factorize": "m n ptr row val lsize rsize keep control info | weight scale perm",
    "mi35_formC": "m n ptr row val ptrC rowC valC control info | weight",
    "mi35_factorizeC": "n ptr row val lsize rsize keep control info | scale perm",
    "mi35_precondition": "n keep z y info",
    "mi35_solve": "trans n keep z y info",
    "mi35_finalise": "keep info",
}
OTHER_KEYWORDS = {"mi28_factorize": ["invp"]}

_SKYLINE_LEADING = {
    "dssky": {"nfc": "n au iaudiag nau", "sd": "n au iaudiag nau bx ldbx nbx",
              "rx": "n au auf iaudiag nau b ldb x ldx ferr berr nbx"},
    "dusky": {"nfc": "n au iaudiag nau al ialdiag nal",
              "sd": "n au iaudiag nau al ialdiag nal bx ldbx nbx",
              "rx": "n au auf iaudiag nau al alf ialdiag nal b ldb x ldx ferr berr nbx"},
}  # fmt: skip
SKYLINE_ROUTINES = {
    family + job: f"{leading} iparam rparam iwrk rwrk"  # and then ierror
    for family, groups in _SKYLINE_LEADING.items()
    for jobs, leading in groups.items()
    for job in jobs
}
ROUTINES = HSL_ROUTINES | SKYLINE_ROUTINES

INTEGER_ARRAYS = {"ptr", "row", "perm", "invp", "ptrC", "iaudiag", "ialdiag", "iparam", "iwrk"}
SCALARS = {"m", "n", "lsize", "rsize", "job", "trans", "nau", "nal", "ldb", "ldx", "ldbx", "nbx"}


def required(routine: str) -> list[str]:
    return ROUTINES[routine].partition("|")[0].split()


def optional(routine: str) -> list[str]:
    return ROUTINES[routine].partition("|")[2].split()


def routines_of(family: str) -> list[str]:
    return [routine for routine in ROUTINES if routine.startswith(family)]


_CONTROL = {
    "alpha": 0.0, "iorder": 6, "iscale": 1, "lowalpha": 1e-3, "maxshift": 3, "rrt": False,
    "shift_factor": 2.0, "shift_factor2": 4.0, "small": 1e-20, "tau1": 1e-3, "tau2": 1e-4,
    "unit_error": 6, "unit_warning": 6,
}  # fmt: skip
CONTROL_DEFAULTS: dict[str, dict[str, Any]] = {
    "mi28": _CONTROL | {"check": True},
    "mi30": _CONTROL | {"check": True, "alpha": (0.0, 0.0)},
    "mi35": _CONTROL | {"limit_rowA": -1, "limit_colC": -1, "limit_C": -1},
}

_INFO = {
    "flag": 0, "alpha": 0.0, "nshift": 0, "nrestart": 0, "oor": 0, "dup": 0, "band_before": 0,
    "band_after": 0, "profile_before": 0.0, "profile_after": 0.0, "size_r": 0, "stat": 0,
    "flag61": 0, "flag64": 0, "flag68": 0, "flag77": 0,
}  # fmt: skip
INFO_DEFAULTS: dict[str, dict[str, Any]] = {
    "mi28": _INFO,
    "mi30": _INFO | {"alpha": (0.0, 0.0)},
    "mi35": _INFO | {"avlenC": 0.0, "maxlen": 0, "maxlenC": 0, "nnz_C": 0, "nzero": 0,
                     "nzero_weight": 0},
}  # fmt: skip

_KEEP = {
    "fact_ptr": "integer", "fact_row": "integer", "fact_val": "real", "scale": "real",
    "invp": "integer", "perm": "integer",
}  # fmt: skip
KEEP_ARRAYS = {"mi28": _KEEP, "mi30": _KEEP | {"d": "real"}, "mi35": _KEEP}
KEEP_WORKSPACE = "w"

_COMMON = "niparam nrparam niwrk nrwrk iounit iolevel idefault istore"
_INERTIA = "inertia ipeigen ineigen izeigen"
_PIVOT = "pvt_sml pvt_new pvt_val"
_LATER_SLOTS = {
    "dsskyn": ("inorm", "anorm"),
    "dsskyf": (f"ibeg idet ipvt ipvt_loc {_INERTIA}", f"{_PIVOT} det_base det_pwr"),
    "dsskys": ("", ""),
    "dsskyc": ("", "anorm ainorm rcond"),
    "dsskyr": ("itmax", ""),
    "dsskyd": ("ipvt ipvt_loc", _PIVOT),
    "dsskyx": (f"ifactor idet ipvt ipvt_loc {_INERTIA} itmax",
               f"{_PIVOT} det_base det_pwr anorm ainorm rcond"),
    "duskyn": ("inorm", "anorm"),
    "duskyf": ("ibeg idet ipvt ipvt_loc", f"{_PIVOT} det_base det_pwr"),
    "duskys": ("itrans", ""),
    "duskyc": ("inorm", "anorm ainorm rcond"),
    "duskyr": ("itrans itmax", ""),
    "duskyd": ("itrans ipvt ipvt_loc", _PIVOT),
    "duskyx": ("ifactor idet ipvt ipvt_loc itrans itmax inorm",
               f"{_PIVOT} det_base det_pwr anorm ainorm rcond"),
}  # fmt: skip


def slots(routine: str) -> dict[str, tuple[str, int]]:
    """Return the array and the 1-based position of each slot of a skyline routine, by its name."""
    integers, reals = _LATER_SLOTS[routine]
    lists = {"iparam": f"{_COMMON} {integers}", "rparam": reals}
    return {
        name: (array, position)
        for array, names in lists.items()
        for position, name in enumerate(names.split(), 1)
    }


SLOT_DEFAULTS: dict[str, Any] = {
    "niparam": 100, "nrparam": 100, "iolevel": 0, "istore": 1, "ifactor": 0, "idet": 0, "ipvt": 0,
    "inertia": 0, "itmax": 5, "pvt_sml": 1e-12, "ibeg": 0, "itrans": 0, "inorm": 1,
}  # fmt: skip

# The lengths of IWRK and RWRK in multiples of n, by the last letter of the routine.
WORKSPACE = {
    "n": (1, 1),
    "f": (2, 0),
    "s": (2, 0),
    "c": (3, 2),
    "r": (3, 3),
    "d": (2, 0),
    "x": (3, 3),
}
