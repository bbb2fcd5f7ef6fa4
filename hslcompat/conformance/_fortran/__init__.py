"""A Fortran library, behind generated programs that make it look like a Python module."""
