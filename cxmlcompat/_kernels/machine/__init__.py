"""The machine operations that the Numba kernel is written in, as portable LLVM code."""
