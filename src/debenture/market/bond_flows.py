"""A bond's coupon periods and its options, as plain arrays in model time."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from debenture.market.calendars import DAYS_A_YEAR
from debenture.market.schedule import SAME_DAY
from debenture.numerics.arrays import Floats, Numbers

if TYPE_CHECKING:
    from debenture.market.yields import Discounting
    from debenture.model.contracts import Contract
    from debenture.model.liabilities import Debt

NOTICE_DAYS = 30  # after settlement, when a bond that can be called today is taken to work out
Prices = dict[datetime.date, float]


def open_calls(
    listed: Prices,
    call_on: str,
    ends: Iterable[datetime.date],
    settled: datetime.date,
    last: datetime.date,
) -> Prices:
    """An any-day price that is already in force starts at settlement. `ends` are the periods'."""
    if call_on == "any-day":
        return {max(day, settled): x for day, x in listed.items() if max(day, settled) < last}
    if call_on == "coupon-dates":
        listed = {end: price for end in ends for day, price in listed.items() if day <= end}
    return {day: price for day, price in listed.items() if settled < day < last}


def _none() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class BondFlows:
    """For 1 of face, with times in days / 365 from today.

    There is a period for each coupon paid after today, and the face comes with the last. A period
    pays `rate * fraction`. A rate of NaN floats: it is `(exp(integral of r from start to end) - 1)
    / fraction + margin`, held between `floor` and `cap`. Such a period starts today or later; the
    running one has its known rate.

    A bond redeemed at `t` pays the clean price and `accrued(t)`, besides any coupon paid at `t`.
    """

    starts: Floats
    ends: Floats
    payments: Floats
    fractions: Floats
    rates: Floats
    settlement: float = 0.0
    frequency: int = 2  # at which its yields are compounded
    margin: float = 0.0
    floor: float = -math.inf
    cap: float = math.inf
    call_dates: Floats = field(default_factory=_none)  # none is before settlement
    call_prices: Floats = field(default_factory=_none)
    is_any_day: bool = False  # each call price holds until the next
    make_whole: float | None = None  # the spread
    make_whole_until: float = 0.0  # the first call, else the last payment
    put_dates: Floats = field(default_factory=_none)
    put_prices: Floats = field(default_factory=_none)
    # Days on which the day count is known exactly, and `elapsed` on each. Between, it is linear.
    counted_dates: Floats = field(default_factory=_none)
    counted: Floats = field(default_factory=_none)

    @property
    def maturity(self) -> float:
        return float(self.payments[-1])

    @property
    def make_whole_payments(self) -> tuple[Floats, Floats]:
        """The dates and amounts that it discounts, with the face at the first call's price."""
        until, known = self.make_whole_until, np.nan_to_num(self.rates)
        due = self.payments < until + SAME_DAY
        last = (self.call_prices[0] if len(self.call_prices) else 1.0) + self.accrued(until, known)
        return np.append(self.payments[due], until), np.append((known * self.fractions)[due], last)

    @property
    def is_callable_now(self) -> bool:
        return bool(len(self.call_dates) and self.call_dates[0] <= self.settlement + SAME_DAY)

    @property
    def has_options(self) -> bool:
        return bool(len(self.call_dates) or len(self.put_dates)) or self.make_whole is not None

    @property
    def is_floating(self) -> bool:
        return bool(np.isnan(self.rates).any())

    def with_notice(self) -> "BondFlows":
        """A call that is open at settlement must wait for its notice to run."""
        if not self.is_callable_now:
            return self
        dates = np.maximum(self.call_dates, self.settlement + NOTICE_DAYS / DAYS_A_YEAR)
        kept = np.append(dates[1:], np.inf) > dates + SAME_DAY
        kept &= dates < min(self.ends[-1], self.maturity) - SAME_DAY
        calls, prices = dates[kept], self.call_prices[kept]
        return replace(self, call_dates=calls, call_prices=prices, is_any_day=bool(len(calls)))

    def elapsed(self, t: Numbers) -> Floats:
        """Years from the first period's start, by the bond's day count."""
        return np.asarray(np.interp(t, *self._clock))

    def accrued(self, t: Numbers, rates: Floats | None = None) -> Floats:
        """Interest earned by `t` and paid after it. `rates` stand in for the bond's own.

        Inside a floating period it is NaN, unless `rates` are given.
        """
        rates = self.rates if rates is None else rates
        first = np.searchsorted(self.payments, np.asarray(t) + SAME_DAY)
        elapsed, before = self.elapsed(t), np.cumsum(self.fractions) - self.fractions
        total = np.zeros(np.shape(t))
        # A coupon that is due on a holiday is still unpaid as the next starts to accrue.
        for period in (first, first + 1):
            at = np.minimum(period, len(rates) - 1)
            earned = np.minimum(elapsed - before[at], self.fractions[at])
            total += np.where((period == at) & (earned > SAME_DAY), earned * rates[at], 0.0)
        return total

    def projected_rates(self, curve: "Discounting") -> Floats:
        """With each floating coupon at the curve's forward rate, inside its floor and cap."""
        rates, floats = self.rates.copy(), np.isnan(self.rates)
        if floats.any():
            growth = curve.discount(self.starts[floats]) / curve.discount(self.ends[floats])
            forwards = (growth - 1) / self.fractions[floats]
            rates[floats] = np.clip(forwards + self.margin, self.floor, self.cap)
        return rates

    @cached_property
    def _clock(self) -> tuple[Floats, Floats]:
        dates = np.concatenate([self.starts[:1], self.ends, self.counted_dates])
        elapsed = np.concatenate([[0.0], np.cumsum(self.fractions), self.counted])
        dates, first = np.unique(dates, return_index=True)
        return dates, elapsed[first]


def bond_flows(bond: "Debt | Contract", today: datetime.date, par: float = math.nan) -> BondFlows:
    """Of a dated bond. `par` is what a coupon of "par" was solved to be."""
    from debenture.market.dated_terms import flows_of

    return flows_of(
        bond.model_copy(update={"coupon": par}) if bond.coupon == "par" else bond, today
    )
