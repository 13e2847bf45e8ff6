"""A dated bond's payments in model time, and the market's measures of its price."""

import datetime
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from debenture.errors import refuse
from debenture.market import calendars
from debenture.market.calendars import DAYS_A_YEAR, quantlib, quantlib_date
from debenture.market.schedule import Schedule
from debenture.market.yields import Discounting, quoted_yield, rate_at
from debenture.model.contracts import Contract
from debenture.model.liabilities import Debt
from debenture.numerics.arrays import Floats
from debenture.numerics.estimate import Estimate

# Corporate bonds settled in three business days, and in a day less from each of these dates.
_SHORTER_SETTLEMENT = {
    "US": ("2017-09-05", "2024-05-28"),
    "Canada": ("2017-09-05", "2024-05-27"),
    **dict.fromkeys(["TARGET", "UK", "Switzerland"], ("2014-10-06",)),
    "Australia": ("2016-03-07",),
    "Japan": ("2020-07-13",),
}


class Period(NamedTuple):
    """What one coupon is paid for. The fractions are of a year's coupon."""

    coupon: Any  # QuantLib's
    payment: datetime.date
    fraction: float
    floats: bool

    @property
    def start(self) -> datetime.date:
        day: datetime.date = self.coupon.accrualStartDate().to_date()
        return day

    @property
    def end(self) -> datetime.date:
        day: datetime.date = self.coupon.accrualEndDate().to_date()
        return day

    def earned(self, day: datetime.date) -> float:
        if day >= self.end:
            return self.fraction
        return min(float(self.coupon.accruedAmount(quantlib_date(day))), self.fraction)


@dataclass(frozen=True)
class DatedBond:
    """Prices are for 1 of face, at settlement."""

    schedule: Schedule  # all that is paid after today
    frequency: int
    settlement_date: datetime.date
    settlement: float
    sellers: int  # how many of the coupons are paid by settlement
    accrued: float  # at settlement, of a coupon of 1 a year
    terms: tuple[float, ...]  # from settlement to each later coupon, by the bond's day count
    periods: tuple[Period, ...] = field(compare=False)

    def elapsed(self, day: datetime.date) -> float:
        """Years from the first period's start, by the bond's day count."""
        # One that is paid early, before a holiday, has been earned in full.
        return sum(p.fraction if day > p.payment else p.earned(day) for p in self.periods)

    def bond_yield(self, coupon: float, dirty: Estimate) -> Estimate | None:
        return quoted_yield(np.array(self.terms), self._amounts(coupon), self.frequency, dirty)

    def z_spread(self, coupon: float, dirty: Estimate, rates: Discounting) -> Estimate | None:
        """Over the default-free zero rates, compounded continuously."""
        dates = np.array(self.schedule.dates[self.sellers :])
        forwards = rates.discount(dates) / rates.discount(self.settlement)
        return rate_at(dates - self.settlement, self._amounts(coupon) * forwards, dirty)

    def _amounts(self, coupon: float) -> Floats:
        amounts: Floats = coupon * np.array(self.schedule.fractions[self.sellers :])
        amounts[-1] += 1
        return amounts


def usual_lag(calendar: str, today: object) -> int:
    """The business days in which a corporate bond settles."""
    changes = _SHORTER_SETTLEMENT.get(calendar, _SHORTER_SETTLEMENT["US"])
    return 3 - sum(str(today) >= change for change in changes)


def key_of(bond: Debt | Contract) -> str:
    return f"{'debt' if isinstance(bond, Debt) else 'contract'}.{bond.name}"


@lru_cache(maxsize=1024)
def dated_bond(bond: Debt | Contract, today: datetime.date) -> DatedBond:
    lag = bond.settlement_days
    if lag is None:
        lag = usual_lag(bond.calendar, today)
    calendar = calendars.calendar(bond.calendar)
    settlement = calendar.advance(quantlib_date(today), lag, quantlib().Days).to_date()
    legs = _legs(bond, today)
    periods = tuple(period for leg in legs for period in _unpaid(leg, today))
    if not periods:
        remedy = "is a holiday, so the bond has been repaid; remove it"
        raise refuse(f"{key_of(bond)}.maturity", bond.maturity, remedy)
    fractions = tuple(period.fraction for period in periods)
    buyers = [period for period in periods if period.payment > settlement]
    accrued = buyers[0].earned(settlement) if buyers else 0.0
    sellers = len(periods) - len(buyers)
    return DatedBond(
        Schedule(
            tuple((period.payment - today).days / DAYS_A_YEAR for period in periods),
            fractions,
            sum(period.earned(today) for period in periods[:2]),
        ),
        int(legs[0].frequency),
        settlement,
        (settlement - today).days / DAYS_A_YEAR,
        sellers,
        accrued,
        tuple(term - accrued for term in accumulate(fractions[sellers:])),
        periods,
    )


def _legs(bond: Debt | Contract, today: datetime.date) -> list[Debt | Contract]:
    """Its fixed part and its floating part, each as a bond of its own."""
    if not (floating := bond.floating):
        return [bond]
    floater = bond.model_copy(update={"frequency": floating.frequency or bond.frequency})
    if floating.start is None or floating.start <= (bond.issue or datetime.date.min):
        return [floater]
    floater = floater.model_copy(update={"issue": floating.start, "first_coupon": None})
    fixed = bond.model_copy(update={"maturity": floating.start, "floating": None})
    is_over = floating.start < today - datetime.timedelta(30) or not _unpaid(fixed, today)
    return [floater] if is_over else [fixed, floater]


def _unpaid(bond: Debt | Contract, today: datetime.date) -> list[Period]:
    ql, now = quantlib(), quantlib_date(today)
    dates, coupon_day = _periods(bond, today)
    # The US rule takes the end of February for the 30th only if the bond pays at months' ends.
    is_mid_month = bond.day_count == "30/360" and not dates.endOfMonth()
    leg = ql.FixedRateLeg(
        dates,
        calendars.day_counter("30/360 NON-EOM" if is_mid_month else bond.day_count),
        [1.0],
        [1.0],
        calendars.business_day_rule(bond.business_day),
        paymentCalendar=calendars.calendar(bond.calendar),
    )

    def period(coupon: Any) -> Period:
        is_level = bond.day_count.startswith("30") and _is_regular(coupon, bond, coupon_day)
        fraction = 1 / int(bond.frequency) if is_level else float(coupon.accrualPeriod())
        return Period(coupon, coupon.date().to_date(), fraction, bool(bond.floating))

    return [period(ql.as_fixed_rate_coupon(flow)) for flow in leg if flow.date() > now]


def _is_regular(coupon: Any, bond: Debt | Contract, coupon_day: int) -> bool:
    """Whether it runs for a whole period, from one of the bond's usual days to the next."""
    start, end = coupon.accrualStartDate(), coupon.accrualEndDate()
    months = 12 * (end.year() - start.year()) + end.month() - start.month()
    return months * int(bond.frequency) == 12 and all(
        day.dayOfMonth() == min(coupon_day, day.endOfMonth(day).dayOfMonth())
        for day in (start, end)
    )


def _periods(bond: Debt | Contract, today: datetime.date) -> tuple[Any, int]:
    """The accrual dates, which no holiday moves, and their usual day of the month."""
    assert isinstance(bond.maturity, datetime.date)
    ql, end = quantlib(), quantlib_date(bond.maturity)
    keeps_month_end = bond.end_of_month
    if keeps_month_end is None:
        keeps_month_end = ql.Date.isEndOfMonth(end) and bond.day_count != "30/360 NON-EOM"
    # With no issue date, a start so early that any odd period is over.
    start = quantlib_date(bond.issue) if bond.issue else quantlib_date(today) - 800
    period = ql.Period(12 // int(bond.frequency), ql.Months)
    common = (start, end, period, ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted)
    regular = ql.Schedule(*common, ql.DateGeneration.Backward, keeps_month_end)
    day = 31 if keeps_month_end else bond.maturity.day
    if bond.first_coupon is None:
        return regular, day
    first = quantlib_date(bond.first_coupon)
    if first in regular.dates():
        return ql.Schedule(*common, ql.DateGeneration.Backward, keeps_month_end, first), day
    # The coupons follow the first one, and the last period is the odd one.
    keeps_month_end = keeps_month_end and ql.Date.isEndOfMonth(first)
    day = 31 if keeps_month_end else bond.first_coupon.day
    return ql.Schedule(*common, ql.DateGeneration.Forward, keeps_month_end, first), day
