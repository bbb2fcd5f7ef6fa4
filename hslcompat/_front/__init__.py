"""What stands behind `hslcompat.operators` and `hslcompat.solvers`.

`inputs` turns a caller's matrix into the engines' arrays. A solver's problem is one of the
`systems`, and `iteration` runs a method of `krylov` on it. The `ladder` decides when to move to
the next of the `rungs`, which are ever stronger `preconditioners` made from one of the `targets`.
"""
