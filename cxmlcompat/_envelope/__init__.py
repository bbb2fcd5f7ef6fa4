"""A checked skyline matrix, and its factorization, norms and error bounds on either kernel."""
