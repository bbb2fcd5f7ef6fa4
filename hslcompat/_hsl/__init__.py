"""What the entry points of MI28, MI30 and MI35 share: types, flags, input checks and calls."""
