"""`redundant="drop"`: choosing independent constraints, and checking the others against X."""
