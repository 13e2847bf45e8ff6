"""The standard CDS: its dates, its legs on given curves, and the market's way of quoting it.

The conventions are those of the ISDA standard model. A time is the end of its day, so protection
runs from time 0. Money is for 1 of notional, and an annuity is a premium of 1 a year.
"""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from debenture.market import calendars
from debenture.market.calendars import DAYS_A_YEAR, quantlib, quantlib_date
from debenture.market.yields import Discounting
from debenture.model.dated import months_of
from debenture.numerics.arrays import Floats
from debenture.numerics.roots import bracketed_root

USUAL_COUPON, USUAL_RECOVERY, USUAL_NOTIONAL = 0.01, 0.4, 100.0
USUAL_CALENDAR = "weekends"
ACCRUAL_RATE = DAYS_A_YEAR / 360  # the premium that a year of model time earns
_HIGHEST_HAZARD = 1e4
_HALF_YEARLY_ROLLS = datetime.date(2015, 12, 20)  # until then, tenors rolled every quarter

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


@lru_cache(maxsize=64)
def _roll_days(today: datetime.date, decades: int, calendar: str) -> NDArray[np.int64]:
    """From today to each premium date, moved past holidays. The first starts today's period."""
    ql, now = quantlib(), quantlib_date(today)
    end = now + min(3660 * decades + 200, ql.Date(20, 12, 2198) - now)
    conventions = (ql.Following, ql.Following, ql.DateGeneration.CDS2015, False)
    dates = ql.Schedule(
        now, end, ql.Period(3, ql.Months), calendars.calendar(calendar), *conventions
    ).dates()
    return np.array([date.serialNumber() - now.serialNumber() for date in dates])


@lru_cache(maxsize=64)
def _settlement_lag(today: datetime.date, calendar: str) -> int:
    """The days in three business days."""
    now = quantlib_date(today)
    return int(calendars.calendar(calendar).advance(now, 3, quantlib().Days) - now)


def cds_schedule(today: datetime.date, maturity: datetime.date | str, calendar: str) -> CdsSchedule:
    """`maturity` is a roll date or a tenor. Raises `ValueError` if nothing is left to insure."""
    if isinstance(maturity, str):
        ql = quantlib()
        tenor = ql.Period(months_of(maturity), ql.Months)
        rule = ql.DateGeneration.CDS if today < _HALF_YEARLY_ROLLS else ql.DateGeneration.CDS2015
        end = ql.cdsMaturity(quantlib_date(today), tenor, rule).to_date()
    else:
        end = maturity
    if (last := (end - today).days) <= 1:
        raise ValueError(f"ends on {end}, and must run past tomorrow; choose a later one")
    rolls = _roll_days(today, last // 3660 + 1, calendar)
    count = rolls.searchsorted(last)
    starts, paid = rolls[:count], rolls[1 : count + 1]
    lengths = paid - starts
    lengths[-1] = last + 1 - starts[-1]  # the last period ends at maturity, and includes that day
    if paid[0] <= 1:  # a premium that is due tomorrow is no part of the trade
        starts, paid, lengths = starts[1:], paid[1:], lengths[1:]
    lag = _settlement_lag(today, calendar)
    return CdsSchedule(
        maturity_date=end,
        maturity=last / DAYS_A_YEAR,
        origins=(starts - 1.5) / DAYS_A_YEAR,  # with the standard model's half day
        ends=(paid - 1) / DAYS_A_YEAR,
        payments=paid / DAYS_A_YEAR,
        fractions=lengths / 360,
        accrued=float(1 - starts[0]) / 360,
        settlement_date=today + datetime.timedelta(lag),
        settlement=lag / DAYS_A_YEAR,
    )


class CdsLegs(NamedTuple):
    """Values today, with an entry for each contract."""

    default: Floats  # of 1 paid at a default by maturity
    annuity: Floats  # with what has accrued at default, and before the seller's refund


def mean_share(decays: Floats) -> Floats:
    """The mean of x from 0 to 1, weighted by exp(−decay × x)."""
    is_small = np.abs(decays) < 1e-2
    safe = np.where(is_small, 1.0, np.minimum(decays, 700.0))
    series = 0.5 - decays / 12 + decays**3 / 720
    return np.where(is_small, series, 1 / np.where(is_small, 1.0, decays) - 1 / np.expm1(safe))


def curve_legs(
    schedules: Sequence[CdsSchedule], knots: Floats, discount: Curve, hazard: Curve
) -> CdsLegs:
    """`hazard` is the hazard's integral. Exact if it and the forward are flat between `knots`.

    It may give a row for each of several firms, and the legs then have one too.
    """
    maturities = np.array([schedule.maturity for schedule in schedules])
    origins, ends, payments, fractions = (
        np.concatenate([getattr(schedule, column) for schedule in schedules])
        for column in ("origins", "ends", "payments", "fractions")
    )
    times = np.unique(np.concatenate([[0.0], maturities, ends, knots[knots < payments.max()]]))
    discounts, hazards = discount(times), hazard(times)
    decays = np.diff(hazards - np.log(discounts))
    defaults = (discounts * np.exp(-hazards))[..., :-1] * np.diff(hazards) * exprel(-decays)
    mean_times = times[:-1] + np.diff(times) * mean_share(decays)
    # The values of 1, and of the time of default, paid at a default by each time.
    ones, elapsed = (
        np.concatenate([np.zeros_like(x[..., :1]), x.cumsum(-1)], -1)
        for x in (defaults, defaults * mean_times)
    )

    firsts = np.cumsum([0, *(len(schedule.ends) for schedule in schedules[:-1])])
    stops = times.searchsorted(ends)
    starts = np.append(0, stops[:-1])
    starts[firsts] = 0
    accruals = elapsed[..., stops] - elapsed[..., starts]
    accruals -= origins * (ones[..., stops] - ones[..., starts])
    premiums = fractions * discount(payments) * np.exp(-hazards[..., stops])
    return CdsLegs(
        ones[..., times.searchsorted(maturities)],
        np.add.reduceat(premiums + ACCRUAL_RATE * accruals, firsts, axis=-1),
    )


class Quoting:
    """Between a quoted spread and an upfront, by way of the flat hazard that fits either."""

    def __init__(
        self, schedule: CdsSchedule, rates: Discounting, coupon: float, recovery: float
    ) -> None:
        self._schedule = schedule
        self._rates = rates
        self._coupon = coupon
        self._loss = 1 - recovery
        self._knots = rates.knots
        if not rates.is_piecewise_flat:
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
        legs = curve_legs([self._schedule], self._knots, self._rates.discount, lambda t: hazard * t)
        refund = self._schedule.accrued * self._to_settlement
        return self._loss * float(legs.default[0]), float(legs.annuity[0]) - refund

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
