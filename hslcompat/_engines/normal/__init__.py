"""The normal matrix C = A'WA: formed, or known through A alone.

`product` has the kernels that multiply it out, and `matrix` orders and scales it without holding
its values.
"""
