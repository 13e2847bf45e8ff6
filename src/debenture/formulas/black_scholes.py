"""A European option on a lognormal price."""

import numpy as np
from scipy.special import ndtr

from debenture.numerics.arrays import Numbers


def black_scholes(
    sign: Numbers, log_forward: Numbers, log_strike: Numbers, deviation: Numbers
) -> tuple[Numbers, Numbers]:
    """The value, and delta × the forward. `sign` is 1 for a call and −1 for a put.

    Discount both the forward and the strike for a value today.
    """
    d1 = (log_forward - log_strike) / deviation + deviation / 2
    exposure = sign * np.exp(log_forward) * ndtr(sign * d1)
    return exposure - sign * np.exp(log_strike) * ndtr(sign * (d1 - deviation)), exposure
