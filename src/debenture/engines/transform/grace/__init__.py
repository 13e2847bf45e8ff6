"""Grace periods and growing debt under a flat rate, from the exact law of default."""

import numpy as np

from debenture.engines.support import Part, Support, timed_part
from debenture.engines.transform.grace.defaults import Defaults
from debenture.engines.transform.grace.grace_legs import GraceLegs, needed_dates
from debenture.pricing.default.pieces import uneven_waterfall
from debenture.pricing.instruments.debts import Bond, RolledDebt, StandingDebt
from debenture.pricing.legs import Valuation
from debenture.pricing.query import Query

_ORDERS = (8, 11, 16, 24, 36)  # of the rule on each panel; each is checked against the one before
_GOAL, _ROUNDING = 2e-9, 1e-12  # relative to the terms of a leg
_UNDERFLOW = 1e-280
_MOST_DATES = 2000
_SUPPORT = Support({Bond, StandingDebt, RolledDebt}, {Part.BARRIER, Part.GRACE, Part.GROWING_DEBT})


def obstacle(query: Query) -> str | None:
    """For a query with a `timed_part`."""
    if query.assets.dividends_a_year:
        return Part.DATED_DIVIDENDS.value
    if lacking := _SUPPORT.lacks(query) if query.firm.owed else "no debt":
        return f"{timed_part(query)} with {lacking}"
    # A numeric barrier is no obstacle here: the waterfall is followed through time.
    if uneven := uneven_waterfall(query.with_terms(level=0.0).firm):
        return f"{timed_part(query)} with {uneven}"
    if len(needed_dates(query)) > _MOST_DATES:
        return f"more than {_MOST_DATES} payment dates"
    return None


def value(query: Query) -> Valuation:
    defaults, dates, found = Defaults(query), needed_dates(query), []
    for order in _ORDERS:
        values, sizes = GraceLegs(query, defaults, dates, order).vectors()
        found.append(values)
        change = np.ptp(found[-2:], axis=0)
        if len(found) > 1 and np.all(change <= _GOAL * sizes + _UNDERFLOW):
            break
    else:  # two rules that have not settled can still be close by chance
        change = 2 * np.ptp(found[-3:], axis=0)
    return Valuation.within(values, change + _ROUNDING * sizes)
