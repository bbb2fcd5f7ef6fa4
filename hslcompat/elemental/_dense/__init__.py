"""The dense method, with its LAPACK and ScaLAPACK back ends."""
