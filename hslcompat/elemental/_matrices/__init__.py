"""The containers, NumPy and SciPy arguments, and sparse blocks of rows."""
