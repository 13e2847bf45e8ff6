"""Default probabilities as one of QuantLib's term structures."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np

from debenture.errors import refuse
from debenture.market.calendars import DAYS_A_YEAR, quantlib, quantlib_date


def quantlib_curve(today: datetime.date, points: Sequence[tuple[float, float, float]]) -> Any:
    """Each point is a maturity, the default probability by then, and its error."""
    times, probabilities, errors = np.array([(0.0, 0.0, 0.0), *points]).T
    rising = np.maximum.accumulate(probabilities)
    for is_bad, fault in (
        (rising - probabilities > 2 * errors.max(), "the default probability falls"),
        (probabilities >= 1, "default is certain"),
        (times > (datetime.date(2199, 1, 1) - today).days / DAYS_A_YEAR, "the calendar ends"),
    ):
        if is_bad.any():
            remedy = f"{fault} by then, which QuantLib cannot hold; ask for shorter maturities"
            raise refuse("maturities", float(times[is_bad][0]), remedy)
    # QuantLib's nodes are whole days. A maturity between two gets both.
    exact = (times * DAYS_A_YEAR).round(6)
    days, hazards = np.union1d(np.floor(exact), np.ceil(exact)), -np.log1p(-rising)
    before = exact.searchsorted(exact[-1]) - 1
    last = (hazards[-1] - hazards[before]) / (exact[-1] - exact[before])
    totals = np.interp(days, exact, hazards) + last * (days - exact[-1]).clip(0.0)
    rates = (np.diff(totals) / np.diff(days) * DAYS_A_YEAR).clip(0.0).tolist()
    ql, start = quantlib(), quantlib_date(today)
    dates = [start + int(day) for day in days]
    return ql.HazardRateCurve(dates, [rates[0], *rates], ql.Actual365Fixed())
