"""Numba's compiler, fitted to kernels so that a first call need not wait long.

Numba prepares for any Python function. A kernel is loops over numbers and flat arrays, and its
subkernels are never called from Python, so most of that work can be left out.
"""
