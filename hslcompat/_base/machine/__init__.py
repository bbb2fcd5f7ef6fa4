"""What kernels need of the processor and Numba does not offer: plain memory, and atomics."""
