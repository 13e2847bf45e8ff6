"""Piecewise-flat forward rates, and how they are found from a curve's quotes."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from debenture.errors import InputError, refuse
from debenture.market.calendars import DAYS_A_YEAR
from debenture.market.schedule import SAME_DAY, coupon_dates
from debenture.market.swap_curves import OIS, swap_discounts
from debenture.model.rate_curve import RateCurve
from debenture.numerics.arrays import Floats, Numbers

_HIGHEST = 1.0  # as for any rate that is typed
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Forwards:
    """Each of the `rates` holds from its start until the next, and the last for ever."""

    starts: tuple[float, ...]
    rates: tuple[float, ...]

    @cached_property
    def is_flat(self) -> bool:
        return min(self.rates) == max(self.rates)

    def at(self, time: Numbers) -> Numbers:
        """On a start, the rate that begins there."""
        return self._table[1, self._piece(time)]

    def accrual(self, time: Numbers) -> Numbers:
        start, rate, accrued = self._table[:, self._piece(time)]
        return accrued + rate * (time - start)

    def after(self, time: float) -> "Forwards":
        """Counted from `time`."""
        first = int(self._piece(time + SAME_DAY))
        return Forwards((0.0, *(s - time for s in self.starts[first + 1 :])), self.rates[first:])

    def _piece(self, time: Numbers) -> Numbers:
        return np.searchsorted(self._table[0, 1:], time, side="right")

    @cached_property
    def _table(self) -> Floats:
        accrued = np.cumsum(np.diff(self.starts) * self.rates[:-1])
        return np.array([self.starts, self.rates, np.append(0.0, accrued)])


@lru_cache(maxsize=64)
def bootstrap(curve: RateCurve, today: datetime.date | None = None) -> Forwards:
    """The forwards that give back every quote. With no date, swaps start now and run in years."""
    kind = curve.quoted
    points = sorted(zip(curve.maturities, curve[kind], strict=True))
    if kind == "ois_rates" and today is not None:
        try:
            points = swap_discounts(today, [(*point, OIS) for point in points])
        except ValueError as error:
            raise refuse("rates.curve.ois_rates", list(curve[kind]), str(error)) from None
        kind = "discount_factors"
    starts, rates, accrued = [0.0], list[float](), 0.0
    for maturity, quote in points:
        span = maturity - starts[-1]
        if kind == "par_yields":
            rate = _par_forward(starts, rates, coupon_dates(maturity, 2), quote)
        elif kind == "ois_rates":
            rate = _par_forward(starts, rates, coupon_dates(maturity, 1), quote * DAYS_A_YEAR / 360)
        else:
            total = quote * maturity if kind == "zero_rates" else -math.log(quote)
            rate = (total - accrued) / span
        if not abs(rate) < _HIGHEST:
            raise _out_of_line(curve.quoted, quote, starts[-1], maturity)
        accrued += rate * span
        starts.append(maturity)
        rates.append(rate)
    if max(rates) - min(rates) < _ROUNDING:
        rates = [rates[0]] * len(rates)
    return Forwards(tuple(starts[:-1]), tuple(rates))


def _par_forward(starts: list[float], rates: list[float], dates: Floats, coupon: float) -> float:
    """The next forward rate, at which a bond issued today sells at par; or NaN if none does.

    Its first coupon accrues from today, so with one payment it is a bill at simple interest.
    """
    from scipy.optimize import brentq  # slow to import, and seldom needed

    amounts = coupon * np.diff(dates, prepend=0.0)
    amounts[-1] += 1

    def premium(rate: float) -> float:
        accruals = Forwards(tuple(starts), (*rates, rate)).accrual(dates)
        return float(amounts @ np.exp(np.minimum(-accruals, 600))) - 1

    if not premium(-_HIGHEST) > 0 > premium(_HIGHEST):
        return math.nan
    return float(brentq(premium, -_HIGHEST, _HIGHEST, xtol=1e-16, maxiter=500))


def _out_of_line(kind: str, quote: float, start: float, maturity: float) -> InputError:
    remedy = (
        f"no forward rate between -100% and 100% from {start:g} to {maturity:g} years gives this "
        "quote; check it and the one before"
    )
    return refuse(f"rates.curve.{kind}", quote, remedy)
