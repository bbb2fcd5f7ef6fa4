"""What every layer uses: arguments, array types, pickles, Numba's flags, BLAS and builds."""
