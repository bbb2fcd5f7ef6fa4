"""MPI: the ranks, the layout of a matrix over them, and the ScaLAPACK and MUMPS shims."""
