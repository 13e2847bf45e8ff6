"""The rate at which payments are worth a given price."""

import math
from typing import Protocol

import numpy as np

from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.estimate import Estimate


class Discounting(Protocol):
    """Today's default-free curve, from any model of the short rate."""

    @property
    def knots(self) -> Floats:
        """The dates at which the forward rate jumps or bends."""

    @property
    def is_piecewise_flat(self) -> bool:
        """Whether the forward rate is known today, and constant between the knots."""

    def discount(self, maturity: Numbers, /) -> Numbers: ...


def extra_yield(dates: Floats, shares: Floats, lost: float) -> tuple[float, float]:
    """The extra yield that takes the fraction `lost` off a bond, and its slope in `lost`.

    The log of the price is convex in the yield, so Newton's method cannot fail on it.
    """
    target, spread = math.log1p(-lost), 0.0
    if len(dates) == 1:
        return -target / float(dates[0]), 1 / (float(dates[0]) * (1 - lost))
    for _ in range(200):
        weights = shares * np.exp(-spread * dates)
        left = float(weights.sum())
        log_left = math.log1p(shares @ np.expm1(-spread * dates)) if left > 0.5 else math.log(left)
        duration = float(weights @ dates) / left
        step = (log_left - target) / duration
        spread += step
        if abs(step) <= 1e-12 * abs(spread):
            break
    return spread, 1 / (duration * (1 - lost))


def rate_at(dates: Floats, amounts: Floats, price: Estimate) -> Estimate | None:
    """Compounded continuously. None if, within its error, no rate gives that price."""
    total, is_later = float(amounts.sum()), dates > 0
    least = float(amounts[~is_later].sum()) + 1e-12 * total
    if price.value - price.error <= least or not is_later.any():
        return None
    lost = 1 - price * (1 / total)
    return lost.through(*extra_yield(dates, amounts / total, lost.value))


def quoted_yield(
    terms: Floats, amounts: Floats, frequency: int, dirty: Estimate
) -> Estimate | None:
    """Compounded with each coupon, and simple in the last period."""
    if not (rate := rate_at(terms, amounts, dirty)):
        return None
    period = float(terms[0]) if len(terms) == 1 else 1 / frequency
    if (growth := rate.value * period) > 200:
        return None
    return rate.through(math.expm1(growth) / period, math.exp(growth))
