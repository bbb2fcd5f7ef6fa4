"""The sparse method: a factorization of the augmented matrix, and GMRES on it."""
