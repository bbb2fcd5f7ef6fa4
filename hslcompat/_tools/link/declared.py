"""The order in which HSL's public callers declare the components of its types.

Names, kinds and defaults come from the Python types. Nothing of MI30 is declared in public, so its
control and info keep the order of their Python fields.
"""

_TAIL = "lowalpha maxshift rrt shift_factor shift_factor2 small tau1 tau2 unit_error unit_warning"
_HEAD = "band_after band_before dup flag flag61 flag64 flag68 flag77"
_END = "oor profile_before profile_after size_r stat alpha"
_COUNTS = "maxlen maxlenC nrestart nshift nnz_C nzero nzero_weight"
_KEEP = "fact_ptr fact_row fact_val scale invp perm w"
_LISTS = {
    "mi28_control": f"alpha check iorder iscale {_TAIL}",
    "mi35_control": f"alpha iorder iscale limit_rowA limit_colC limit_C {_TAIL}",
    "mi28_info": f"{_HEAD} nrestart nshift {_END}",
    "mi35_info": f"avlenC {_HEAD} {_COUNTS} {_END}",
    "mi28_keep": _KEEP,
    "mi35_keep": _KEEP,
}
ORDERS = {name: components.split() for name, components in _LISTS.items()}
