"""Discount factors from the par rates of deposits and swaps, by the ISDA CDS model's conventions.

Each starts two weekdays after the trade, and its dates move by modified following, with no
holidays. One curve gives both the floating rates and the discounts, so a swap's floating leg is
worth par, and its fixed leg is a bond that sells at par on the day that it starts.
"""

import datetime
import threading
from collections.abc import Iterable
from typing import Any, NamedTuple

from debenture.market.calendars import DAYS_A_YEAR, calendar, day_counter, quantlib, quantlib_date

_SPOT_DAYS = 2
_QUANTLIB_TODAY = threading.Lock()  # its evaluation date is global


class Terms(NamedTuple):
    months: int  # between coupons; 0 for interest at the end
    day_count: str


OIS = Terms(12, "ACT/360")
# By currency: the deposits, and the fixed legs of the swaps against interbank rates.
ISDA = {
    "USD": (Terms(0, "ACT/360"), Terms(6, "30/360 NON-EOM")),
    "EUR": (Terms(0, "ACT/360"), Terms(12, "30/360 NON-EOM")),
    "CHF": (Terms(0, "ACT/360"), Terms(12, "30/360 NON-EOM")),
    "GBP": (Terms(0, "ACT/365"), Terms(6, "ACT/365")),
}


def swap_discounts(
    today: datetime.date, quotes: Iterable[tuple[float, float, Terms]]
) -> list[tuple[float, float]]:
    """For each tenor, rate and terms: the years to its last day, and the discount factor then.

    Forward rates are flat between those days. Raises ValueError if no such curve exists.
    """
    ql, day = quantlib(), quantlib_date(today)
    with _QUANTLIB_TODAY, ql.SavedSettings():
        ql.Settings.instance().evaluationDate = day
        try:
            bonds = [_par_bond(day, *quote) for quote in quotes]
            nodes = ql.PiecewiseLogLinearDiscount(day, bonds, ql.Actual365Fixed()).nodes()
        except RuntimeError as error:
            if "more than one instrument" in str(error):
                raise ValueError("two of these end on the same weekday; keep one") from None
            if "outside allowed range" in str(error) or "out of bounds" in str(error):
                raise ValueError("the longest ends after the year 2199; leave it out") from None
            raise ValueError(
                "no forward rates between -100% and 100% give these quotes; check each against "
                "its neighbours"
            ) from None
    return [((end - day) / DAYS_A_YEAR, discount) for end, discount in nodes[1:]]


def _par_bond(day: Any, years: float, rate: float, terms: Terms) -> Any:
    ql, weekdays = quantlib(), calendar("weekends")
    start, rule = weekdays.advance(day, _SPOT_DAYS, ql.Days), ql.ModifiedFollowing
    if abs(12 * years - round(12 * years)) < 0.01 < 12 * years:
        end = start + ql.Period(round(12 * years), ql.Months)
    else:
        end = weekdays.adjust(start + max(round(DAYS_A_YEAR * years), 1))
    period = ql.Period(terms.months, ql.Months)
    schedule = ql.Schedule(
        start, end, period, weekdays, rule, rule, ql.DateGeneration.Backward, False
    )
    par, days = ql.QuoteHandle(ql.SimpleQuote(100.0)), day_counter(terms.day_count)
    return ql.FixedRateBondHelper(par, _SPOT_DAYS, 100.0, schedule, [rate], days)
