"""The error that the engines share."""

import numpy as np


class RangeError(np.linalg.LinAlgError):
    """A matrix, or the scaling or shift that it needs, is beyond the floating-point range."""
