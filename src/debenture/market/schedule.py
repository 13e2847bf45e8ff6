"""The dates of coupons and covenant checks, in years from today."""

import math
from typing import NamedTuple

import numpy as np

from debenture.numerics.arrays import Floats

# Dates closer than this are one date.
SAME_DAY = 1e-9


class Schedule(NamedTuple):
    """Coupons that are not evenly spaced. The fractions are of a year's coupon."""

    dates: tuple[float, ...]
    fractions: tuple[float, ...]
    accrued: float  # the fraction that has been earned by today

    def seen_from(self, start: float) -> "Schedule":
        paid = sum(date <= start + SAME_DAY for date in self.dates)
        return Schedule(tuple(d - start for d in self.dates[paid:]), self.fractions[paid:], 0.0)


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


def is_among(date: float, dates: Floats) -> bool:
    return bool(np.any(np.abs(dates - date) <= SAME_DAY))


def distinct_dates(dates: Floats | list[float]) -> Floats:
    ordered = np.sort(dates)
    distinct: Floats = ordered[np.diff(ordered, prepend=-1.0) > SAME_DAY]
    return distinct
