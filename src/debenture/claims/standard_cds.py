"""The standard CDS: its dates, its legs on given curves, and the market's way of quoting it.

The conventions are those of the ISDA standard model. A time is the end of its day, so protection
runs from time 0. Money is for 1 of notional, and an annuity is a premium of 1 a year.
"""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from debenture.claims.calendars import DAYS_A_YEAR, quantlib, quantlib_date
from debenture.claims.rates import ShortRate
from debenture.model.dated import months_of
from debenture.numerics.arrays import Floats
from debenture.numerics.roots import bracketed_root

USUAL_COUPON, USUAL_RECOVERY, USUAL_NOTIONAL = 0.01, 0.4, 100.0
ACCRUAL_RATE = DAYS_A_YEAR / 360  # the premium that a year of model time earns
_HIGHEST_HAZARD = 1e4

Curve = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class CdsSchedule:
    """The arrays have an entry for each premium that is still to be paid."""

    maturity_date: datetime.date
    maturity: float
    origins: Floats  # from when a default is charged premium
    ends: Floats  # until when the name must survive for the premium to be paid whole
    payments: Floats
    fractions: Floats
    accrued: float  # which the seller refunds at settlement
    settlement_date: datetime.date
    settlement: float

    def times(self, knots: Floats) -> Floats:
        """From 0, each time at which a leg or a curve changes."""
        inside = knots[(knots > 0) & (knots < max(self.maturity, self.ends[-1]))]
        own = np.unique(np.concatenate([[0.0, self.maturity], self.ends]))
        is_new = np.abs(inside[:, None] - own).min(axis=1) > 1e-7
        return np.union1d(own, inside[is_new])

    def charged(self, starts: Floats) -> tuple[Floats, Floats]:
        """For steps from these times: the years already accrued, and 1 if any premium is due."""
        periods = np.searchsorted(self.ends, starts, "right")
        is_charged = periods < len(self.ends)
        return starts - self.origins[periods * is_charged], is_charged * 1.0


@lru_cache(maxsize=1024)
def cds_schedule(today: datetime.date, maturity: datetime.date | str) -> CdsSchedule:
    """`maturity` is a roll date or a tenor. Raises `ValueError` if nothing is left to insure."""
    ql, now = quantlib(), quantlib_date(today)
    rule, calendar = ql.DateGeneration.CDS2015, ql.WeekendsOnly()
    if isinstance(maturity, str):
        end = ql.cdsMaturity(now, ql.Period(months_of(maturity), ql.Months), rule)
    else:
        end = quantlib_date(maturity)
    if end <= now + 1:
        raise ValueError(f"ends on {end.to_date()}, and must run past tomorrow; choose a later one")
    quarter = ql.Period(3, ql.Months)
    dates = ql.Schedule(now, end, quarter, calendar, ql.Following, ql.Unadjusted, rule, False)
    days = np.array([date.serialNumber() for date in dates.dates()]) - now.serialNumber()
    starts, paid = days[:-1], np.append(days[1:-1], calendar.adjust(end) - now)
    lengths = np.diff(days)
    lengths[-1] += 1  # the last period includes its last day
    is_due = paid > 1
    settlement = calendar.advance(now, 3, ql.Days)
    return CdsSchedule(
        maturity_date=end.to_date(),
        maturity=(end - now) / DAYS_A_YEAR,
        origins=(starts[is_due] - 1.5) / DAYS_A_YEAR,  # with the standard model's half day
        ends=(paid[is_due] - 1) / DAYS_A_YEAR,
        payments=paid[is_due] / DAYS_A_YEAR,
        fractions=lengths[is_due] / 360,
        accrued=float(1 - starts[is_due][0]) / 360,
        settlement_date=settlement.to_date(),
        settlement=(settlement - now) / DAYS_A_YEAR,
    )


class CdsLegs(NamedTuple):
    """Values today."""

    default: float  # of 1 paid at a default by maturity
    premiums: float  # of the annuity's whole payments
    accrual: float  # of what it has accrued at default


def mean_share(decays: Floats) -> Floats:
    """The mean of x from 0 to 1, weighted by exp(−decay × x)."""
    is_small = np.abs(decays) < 1e-2
    safe = np.where(is_small, 1.0, np.minimum(decays, 700.0))
    series = 0.5 - decays / 12 + decays**3 / 720
    return np.where(is_small, series, 1 / np.where(is_small, 1.0, decays) - 1 / np.expm1(safe))


def curve_legs(schedule: CdsSchedule, knots: Floats, discount: Curve, hazard: Curve) -> CdsLegs:
    """`hazard` is the hazard's integral. Exact if it and the forward are flat between `knots`."""
    times = schedule.times(knots)
    steps, discounts, hazards = np.diff(times), discount(times), hazard(times)
    decays = np.diff(hazards - np.log(discounts))
    defaults = (discounts * np.exp(-hazards))[:-1] * np.diff(hazards) * exprel(-decays)
    accrued, is_charged = schedule.charged(times[:-1])
    survivals = np.exp(-hazards[np.searchsorted(times, schedule.ends)])
    return CdsLegs(
        float(defaults[times[1:] <= schedule.maturity].sum()),
        float(schedule.fractions @ (discount(schedule.payments) * survivals)),
        ACCRUAL_RATE * float((is_charged * defaults) @ (accrued + steps * mean_share(decays))),
    )


def has_flat_forwards(rates: ShortRate) -> bool:
    """Between its knots, if it has any."""
    return rates.is_flat or (len(getattr(rates, "knots", ())) > 0 and not rates.is_random)


def rate_knots(rates: ShortRate) -> Floats:
    return np.array(getattr(rates, "knots", ()), dtype=float)


class Quoting:
    """Between a quoted spread and an upfront, by way of the flat hazard that fits either."""

    def __init__(
        self, schedule: CdsSchedule, rates: ShortRate, coupon: float, recovery: float
    ) -> None:
        self._schedule, self._rates, self._coupon, self._loss = (
            schedule,
            rates,
            coupon,
            1 - recovery,
        )
        self._knots = rate_knots(rates)
        if not has_flat_forwards(rates):
            self._knots = np.union1d(self._knots, np.arange(1, schedule.maturity * 73) / 73)
        self._to_settlement = float(rates.discount(schedule.settlement))

    def upfront(self, spread: float) -> float | None:
        """Clean, as a share of the notional. None if no hazard gives this spread."""
        hazard = self._hazard(lambda protection, annuity: protection - spread * annuity)
        if hazard is None:
            return None
        protection, annuity = self._legs(hazard)
        return (protection - self._coupon * annuity) / self._to_settlement

    def spread(self, upfront: float) -> float | None:
        """None if no hazard gives this upfront."""
        value = upfront * self._to_settlement
        hazard = self._hazard(
            lambda protection, annuity: protection - self._coupon * annuity - value
        )
        if hazard is None:
            return None
        protection, annuity = self._legs(hazard)
        return protection / annuity if annuity > 0 else None

    def _legs(self, hazard: float) -> tuple[float, float]:
        legs = curve_legs(self._schedule, self._knots, self._rates.discount, lambda t: hazard * t)
        refund = self._schedule.accrued * self._to_settlement
        return self._loss * legs.default, legs.premiums + legs.accrual - refund

    def _hazard(self, gap: Callable[[float, float], float]) -> float | None:
        """The lowest that closes the gap."""

        def gap_at(hazard: float) -> float:
            return gap(*self._legs(hazard))

        below = (0.0, gap_at(0.0))
        if below[1] >= 0:
            return 0.0 if below[1] < 1e-13 else None
        while (hazard := max(3 * below[0], 0.03)) < _HIGHEST_HAZARD:
            above = (hazard, gap_at(hazard))
            if above[1] >= 0:
                return bracketed_root(gap_at, below, above, 1e-13 * hazard)
            below = above
        return None
