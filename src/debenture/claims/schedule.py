"""The dates of coupons and covenant checks, in years from today."""

import math

import numpy as np

from debenture.numerics.arrays import Floats

# Dates closer than this are one date.
SAME_DAY = 1e-9


def coupon_dates(maturity: float, frequency: int) -> Floats:
    """Counted back from maturity, so the first period may already be under way."""
    count = math.ceil((maturity - SAME_DAY) * frequency)
    return maturity - np.arange(count - 1, -1, -1, dtype=float) / frequency


def accrued_years(maturity: float, frequency: int) -> float:
    """How much of the current coupon period has passed."""
    passed = 1 / frequency - float(coupon_dates(maturity, frequency)[0])
    return passed if passed > SAME_DAY else 0.0


def check_dates(until: float, frequency: int) -> Floats:
    """Counted from today, which is not one of them."""
    return np.arange(1, math.floor((until + SAME_DAY) * frequency) + 1, dtype=float) / frequency
