"""The dates at which the march stops, its steps between them, and the layers of the clock."""

import math
from dataclasses import dataclass

import numpy as np

from debenture.engines.finite_difference.sharpness import crowding, settling_time
from debenture.market.schedule import SAME_DAY, check_dates, distinct_dates
from debenture.numerics.arrays import Floats
from debenture.pricing.firm import ResolvedFirm
from debenture.pricing.instruments.retirement import long_rate
from debenture.pricing.query import Query

_FADED = 21.0  # e-folds of discount, after which rolled-over debt has nothing left to lose
_LAYERS = 4  # at a fineness of 1, in the shortest time that must be resolved


@dataclass(frozen=True)
class Timeline:
    """It is the same at every fineness, so that solves differ only in the size of their steps."""

    stops: Floats
    soonest: float  # the shortest time that the grid must resolve
    layers: int  # in the grace period at a fineness of 1, or 0 where no clock runs between dates
    crowding: tuple[int, int]  # multiples of the usual nodes, and of the usual steps

    @classmethod
    def of(cls, query: Query, like: "Timeline | None" = None) -> "Timeline":
        """`like` is that of a query which this one will be compared with."""
        firm = query.firm
        end, terms = last_stop(query), query.terms
        stops = distinct_dates([*event_dates(firm, end), end])
        crowds = like.crowding if like else crowding(firm, end)
        asked = (c.maturity for c in query.wanted if c.maturity < math.inf and c.is_gauged)
        soonest = min(stops[0], *asked, end)
        if hazard := firm.hazard:
            soonest = min(soonest, 1 / max(hazard.today, abs(hazard.reversion), 1e-9))
        if query.is_rolled:
            soonest = min(soonest, 1.0, *(1 / (c.retirement.speed or 1.0) for c in query.claims))
        if firm.has_grace and not terms.checks_a_year and firm.grace_left < end - SAME_DAY:
            first = query.rates.gaussian.pillars.min(initial=stops[0])
            if first < firm.grace_left or firm.hazard:  # other defaults can come sooner
                stops = distinct_dates([*stops, firm.grace_left])
            layers = like.layers if like and like.layers else _layers(query, stops, soonest)
            return cls(_with_pillars(stops, firm), min(soonest, terms.grace_period), layers, crowds)

        coupons = (c.coupon_dates[0] for c in query.wanted if c.frequency and c.is_gauged)
        soonest = min(soonest, settling_time(firm, end))
        soonest = max(min(soonest, *(max(date, soonest / 16) for date in coupons), end), end * 1e-6)
        growing = soonest * 4.0 ** np.arange(math.ceil(math.log(end / soonest, 4) - 0.3))
        is_clear = [np.abs(stops - date).min() > date / 4 for date in growing]
        stops = distinct_dates([*stops, *growing[is_clear]])
        return cls(_with_pillars(stops, firm), soonest, 0, crowds)

    def steps(self, query: Query, start: float, stop: float, fineness: int) -> tuple[float, int]:
        """Their size and number. Under a clock, the last can end past the stop."""
        if self.layers:
            step = query.terms.grace_period / (self.layers * fineness)
            return step, max(math.ceil((stop - start) / step - 1e-6), 3)
        count = fineness * self.crowding[1] * max(math.ceil(6.1 * (1 - start / stop) - 0.2), 2)
        return (stop - start) / count, count


def last_stop(query: Query) -> float:
    """After it no default can come, or none matters."""
    end = min(query.horizon, query.firm.last_maturity)
    if end < math.inf:
        return end
    faded = float(query.rates.gaussian.pillars.max(initial=0.0)) + _FADED / long_rate(query.rates)
    return max(faded, *(c.maturity for c in query.claims if c.maturity < end), 1.0)


def event_dates(firm: ResolvedFirm, end: float) -> list[float]:
    """When a debt matures, something is paid from the assets, a covenant is checked or
    a hazard steps."""
    dates = [*check_dates(end, firm.assets.dividends_a_year)]
    dates += firm.hazard.times if firm.hazard else ()
    if firm.has_barrier:
        dates += [*check_dates(end, firm.terms.checks_a_year)]
    for debt in firm.owed:
        dates.append(debt.maturity)
        if debt.coupon and debt.from_assets and debt.frequency:
            dates += [*debt.coupon_dates]
    return [date for date in dates if date < end + SAME_DAY]


def _with_pillars(stops: Floats, firm: ResolvedFirm) -> Floats:
    """A step across a jump in the forward rate would cost the scheme its order."""
    pillars = firm.rates.gaussian.pillars
    is_new = np.abs(pillars[:, None] - stops).min(axis=1) > SAME_DAY
    return np.union1d(stops, pillars[is_new & (pillars < stops[-1])])


def _layers(query: Query, stops: Floats, soonest: float) -> int:
    """Enough for the shortest wait, and if a few more put the stops on the steps, those too."""
    period, left, assets = query.terms.grace_period, query.firm.grace_left, query.assets
    waits = [left, 2 * np.diff(stops, prepend=0.0).min()]
    if assets.value < query.firm.barrier() * math.exp(assets.local_volatility * math.sqrt(period)):
        asked = (c.maturity - left for c in query.wanted)
        waits += [2 * wait for wait in asked if wait > SAME_DAY]
    least = math.ceil(_LAYERS * min(period / min(waits), 8) - 0.1)
    if period < stops[-1] / 30 and left == period and assets.value > query.firm.barrier():
        least = min(least, 2)  # the steps are then short enough for all but the clock itself
    for layers in range(least, 2 * least + 1):
        places = np.append(stops, left) * layers / period
        if np.allclose(places, places.round(), rtol=0, atol=1e-7):
            return layers
    return least
