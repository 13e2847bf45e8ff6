"""Normal probabilities that keep their relative accuracy in either tail."""

import numpy as np
from scipy.special import log_ndtr

from debenture.numerics.arrays import Numbers


def normal_density(z: Numbers) -> Numbers:
    return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)


def normal_band(low: Numbers, high: Numbers, log_scale: Numbers = 0.0) -> Numbers:
    """exp(log_scale) × P(low < Z < high), even where the first factor alone would overflow."""
    near, far = np.minimum(high, -low), np.minimum(low, -high)
    return np.exp(log_scale + log_ndtr(near)) - np.exp(log_scale + log_ndtr(far))
