"""Which of decimal, percent and bp a set of bare numbers could be in.

Each function is given finite numbers, and returns the units that are plausible.
"""

import re
from collections.abc import Callable

import numpy as np

from debenture.numerics.arrays import Floats

Plausible = Callable[[Floats], tuple[str, ...]]

HIGHEST_BARE_RATE = 0.25  # above it, a number with no unit may well be a percentage
# The Treasury's and FRED's own headings, which are always over percentages.
IN_PERCENT = re.compile(
    r"[\d.]+ (Mo|Month|Yr)|DGS\d+(MO)?|DTB\d+(WK|YR)?|GS\d+M?|TB\dMS|DFF|EFFR|FEDFUNDS|SOFR",
    re.IGNORECASE,
)


def in_steps_of(values: Floats, step: float) -> bool:
    return bool(np.abs(values / step - np.round(values / step)).max() < 1e-6)


def is_unusual(role: str, middle: float, unit: str) -> bool:
    """Whether a unit that was told from the numbers' size leaves another worth a thought."""
    if role in ("rate", "yield"):
        return unit == "bp" or (unit == "decimal" and 0.1 < middle < 0.25)
    if role in ("spread", "cds"):  # in another unit, these would be a name in distress
        return (unit == "percent" and middle < 1) or (unit == "bp" and middle < 10)
    return False


def of_rates(values: Floats) -> tuple[str, ...]:
    top = np.quantile(np.abs(values), 0.99, method="lower" if len(values) > 50 else "higher")
    if top > 25:
        return ("bp",) if top > 100 else ("percent", "bp")
    if top > 1 or (top > 0.3 and in_steps_of(values, 0.001)):
        return ("percent",)
    # Rates near zero are quoted in hundredths of a percent, and decimals need finer steps.
    coarse = in_steps_of(values, 0.01) and np.ptp(values) > 0
    return ("decimal", "percent") if coarse or top > 0.2 or values.min() < -0.02 else ("decimal",)


def of_spreads(values: Floats) -> tuple[str, ...]:
    middle, top = np.median(values), values.max()
    if middle < 0.5:
        return ("decimal",) if middle < 0.05 else ("decimal", "percent")
    if middle < 3:
        return ("percent",)
    return ("bp",) if (middle > 8 and top > 50) or in_steps_of(values, 1) else ("percent", "bp")


def of_recoveries(values: Floats) -> tuple[str, ...]:
    return ("percent",) if np.median(values) > 1 else ("decimal",)


def of_discounts(values: Floats) -> tuple[str, ...]:
    return ("decimal",) if values.max() < 5 else ("decimal", "percent")


def of_coupons(values: Floats) -> tuple[str, ...]:
    if values.max() > 0.3:
        return ("percent",)
    return ("decimal", "percent") if values.any() and in_steps_of(values, 0.125) else ("decimal",)
