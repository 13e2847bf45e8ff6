"""The days that are fitted, with what was known on each."""

from dataclasses import dataclass

import numpy as np

from debenture.errors import refuse
from debenture.fitting.market import Dates
from debenture.model.quantities import parse_tenor
from debenture.numerics.arrays import Floats

FEWEST_DAYS, FEW_DAYS = 10, 60  # under these a fit is refused, and is warned of
_TRADING_DAYS, _WEEKDAYS = 252, 261


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """The debt and the rate are NaN on days before they are known, but never on the last."""

    dates: Dates
    steps: Floats
    equity: Floats
    prices: Floats  # for the returns
    debt: Floats
    rate: Floats


def years_between(dates: Dates) -> Floats:
    """Daily prices go by trading days, and one missing weekday is a holiday. Others go by dates."""
    days = np.diff(dates).astype(float)
    if not len(days) or np.median(days) > 4 or np.is_busday(dates).mean() < 0.9:
        return np.asarray(days / 365.25, float)
    weekdays = np.busday_count(dates[:-1], dates[1:])
    if np.mean(weekdays > 1) > 0.1:  # too many for holidays
        return np.asarray(np.maximum(weekdays, 1) / _WEEKDAYS, float)
    return np.where(weekdays <= 2, 1, weekdays) / _TRADING_DAYS


def window_start(steps: Floats, window: int | str) -> int:
    """The first row of a window that ends on the last: a count of rows, a span, or "all"."""
    text = str(window).strip().lower()
    if text == "all":
        return 0
    if text.isdecimal():
        return max(len(steps) + 1 - int(text), 0)
    try:
        years = parse_tenor(text) if text[-1:].isalpha() else None
    except ValueError:
        years = None
    if years is None:
        raise refuse("window", window, "give a number of rows, a span such as 6m or 2y, or all")
    return len(steps) - int(np.searchsorted(np.cumsum(steps[::-1]), years * (1 + 1e-9), "right"))
