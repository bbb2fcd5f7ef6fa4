"""The kinds of problem: how each is measured and iterated on, and how its error is estimated."""
