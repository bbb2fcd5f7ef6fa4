"""What stands behind `hslcompat.operators` and `hslcompat.solvers`.

`inputs` turns a caller's matrix into the engines' arrays. A solver pairs one of the `systems`
with a `ladder` of ever stronger `preconditioners`, and `iteration` runs the methods of `krylov`
on one rung after another.
"""
