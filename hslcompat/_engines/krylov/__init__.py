"""CG, CGLS and flexible GMRES, for the solvers, ADP-CG and sparse LSE.

No method has a stopping test of its own: it calls its caller's after every step. `blocks` and
`gradient` hold tests that do not depend on the units of the rows or of the unknowns.
"""
