"""What stands behind `hslcompat.operators` and `hslcompat.solvers`.

`inputs` turns a caller's matrix into the engines' arrays. A solver's problem is one of the
`systems`, and `iteration` runs a Krylov method on it. The `strategy` decides from the `costs` when
to switch to the next of the `factorizations` of the system's `preconditioning_matrix`.
"""
