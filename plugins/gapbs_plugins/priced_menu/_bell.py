"""A bell curve that is a polynomial, which all machines compute alike: the density 15/16 (1 - z^2)^2 on [-1, 1]."""

import numpy as np

from gapbs_framework.plugin import Floats

# As arrays, since NumPy takes longer to convert a Python number than to work through a small bin.
_LOW, _HIGH, _HALF, _LINEAR, _CUBIC, _QUINTIC = map(np.array, (-1.0, 1.0, 0.5, 15 / 16, 10 / 16, 3 / 16))
_PER_VARIANCE = np.array(7.0)  # that density has the variance 1/7


def below(margin: Floats, variance: Floats) -> Floats:
    """The chance that a bell-shaped amount with this variance stays within `margin` above its mean."""
    z: Floats = margin / np.sqrt(_PER_VARIANCE * variance)
    np.minimum(np.maximum(z, _LOW, out=z), _HIGH, out=z)
    square = z * z
    z *= _LINEAR - square * (_CUBIC - _QUINTIC * square)
    z += _HALF
    return z
