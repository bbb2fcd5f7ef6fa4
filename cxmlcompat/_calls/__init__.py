"""What the 14 routines share: checking their arguments and parameters, and doing their jobs."""
