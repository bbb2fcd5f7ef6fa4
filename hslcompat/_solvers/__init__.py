"""What stands behind `hslcompat.operators` and `hslcompat.solvers`.

`operands` and `inputs` turn what a caller brings into the engines' arrays, and `square` brings a
matrix to symmetric form. A solver's problem is one of the `systems`, with a goal for each right
side, and `iteration` runs a Krylov method towards a goal. The `strategy` decides from the `costs`
when to switch to the next of the `factorizations` of the system's `preconditioning_matrix`. The
`driver` takes the right sides in turn, and decides what counts as solved.
"""
